// The look of the PDF. The fonts are those inside Typst and Matplotlib, so every machine has them.

#let ink = rgb("#1c2127")
#let accent = rgb("#1f4468")
#let muted = rgb("#5b6570")
#let tint = rgb("#f2f5f8")
#let hairline = 0.4pt + rgb("#c3cad2")
#let text-width = 6.5in
#let text-height = 245mm

#let anchor(name) = if name != none [#metadata(none)#label(name)]

// A link to a label in this document, or to an address; plain text where there is neither.
#let refer(place, body) = if place == none { body } else { link(place, body) }

#let file-name(path) = [ (#raw(path))]

#let exhibit-label(name) = box(text(font: "DejaVu Sans Mono", size: 6.5pt, fill: muted, name))

#let caption(name, body) = {
  set text(size: 9.5pt)
  set par(justify: false, leading: 0.55em)
  if name != "" { text(fill: accent, weight: "bold", name) + h(0.6em) }
  body
}

#let chart(name, path, alt, caption) = block(breakable: false, above: 16pt, below: 16pt, width: 100%, {
  anchor(name)
  context {
    let natural = measure(image(path))
    let scale = calc.min(1, text-width / natural.width, (text-height - 30mm) / natural.height)
    align(center, image(path, alt: alt, width: natural.width * scale))
  }
  if caption != none { block(above: 6pt, caption) }
})

// The widths of a table's columns at the current text size, and by how much they exceed the line.
// Numbers and words are never broken; headings wrap first, then text, in the source's proportions.
#let column-widths(columns, head, gap) = {
  let widest(pieces) = calc.max(0pt, ..pieces.map(piece => measure([#piece]).width)) * 1.02 + gap
  let needs = columns.enumerate().map(((i, column)) => {
    let word = calc.max(widest(column.words), widest(column.heading.map(strong)))
    let cell = calc.max(word, widest(column.cells))
    let least = if column.align == right or cell < 5em.to-absolute() { cell } else {
      calc.max(word, calc.min(cell, 9em.to-absolute()))
    }
    let whole = calc.max(cell, widest(head.slice(calc.min(i, head.len()), calc.min(i + 1, head.len())).map(strong)))
    (least, cell, whole)
  })
  let widths = needs.map(need => need.at(0))
  let excess = widths.sum() / text-width
  if excess > 1 { return (widths, excess) }
  for stage in (1, 2) {
    let wanting = range(widths.len()).filter(i => needs.at(i).at(stage) > widths.at(i))
    let share(i) = calc.max(columns.at(i).share, 0.01)
    wanting = wanting.sorted(key: i => (needs.at(i).at(stage) - widths.at(i)) / share(i))
    for (rank, i) in wanting.enumerate() {
      let offer = (text-width - widths.sum()) * share(i) / wanting.slice(rank).map(share).sum()
      widths.at(i) = calc.min(needs.at(i).at(stage), widths.at(i) + offer)
    }
  }
  let spare = (text-width - widths.sum()) / widths.len()
  (widths.map(width => width + spare), excess)
}

// A table as wide as the text. One too wide for that is set smaller; a long one repeats its head.
#let data-table(columns, head, cells) = {
  set text(size: 9pt, number-width: "tabular", hyphenate: false)
  set par(justify: false, leading: 0.45em)
  context {
    let (widths, excess) = column-widths(columns, head, 8pt)
    let scale = 1 / calc.max(1, excess)
    let rows = calc.quo(cells.len(), columns.len())
    let heads = calc.min(head.len(), 1)
    set text(size: 9pt * scale)
    table(
      columns: widths.map(width => width / 1pt * 1fr),
      align: (x, y) => columns.at(x).align + if y < heads { bottom } else { top },
      inset: (x: 4pt * scale, y: if rows > 30 { 2.7pt } else { 3.6pt }),
      stroke: none,
      fill: (x, y) => if rows > 3 and y >= heads and calc.odd(y - heads) { tint },
      table.hline(stroke: 0.8pt + accent),
      ..if heads > 0 {
        (table.header(..head.map(strong), table.hline(stroke: 0.4pt + accent)),)
      },
      ..cells,
      table.hline(stroke: 0.8pt + accent),
    )
  }
}

#let listing(name, caption, columns, head, cells) = {
  let short = cells.len() <= 12 * columns.len()
  block(breakable: true, above: 16pt, below: 16pt, {
    block(sticky: true, breakable: false, below: 6pt, anchor(name) + caption)
    data-table(columns, head, cells)
  })
}

#let formula(name, number, body) = block(width: 100%, breakable: false, above: 10pt, below: 10pt, {
  anchor(name)
  layout(region => {
    let room = region.width - if number == "" { 0pt } else { 15mm }
    let ratio = calc.min(1, room / calc.max(1pt, measure(body).width))
    set math.equation(numbering: if number != "" { (..) => "(" + number + ")" })
    show math.equation.where(block: true): set text(size: 1em * ratio)
    body
  })
})

#let notice(kind, title, body) = {
  let colour = if kind in ("note", "tip") { accent } else { rgb("#a2570b") }
  block(
    width: 100%,
    above: 12pt,
    below: 12pt,
    inset: (left: 11pt, rest: 9pt),
    fill: if colour == accent { tint } else { rgb("#fdf6ec") },
    stroke: (left: 2pt + colour),
    {
      set text(size: 10pt)
      block(sticky: true, below: 7pt, text(fill: colour, weight: "bold", title))
      body
    },
  )
}

#let work(name, body) = block(breakable: false, below: 8pt, {
  anchor(name)
  par(hanging-indent: 1.5em, justify: false, body)
})

// How many levels of bookmarks lie above a chapter is the offset of its headings.
#let section(name, rank, number, body) = {
  let (size, above, below) = ((22pt, 0pt, 16pt), (14pt, 20pt, 9pt), (11.5pt, 15pt, 8pt), (11pt, 13pt, 7pt)).at(
    calc.min(rank, 4) - 1,
  )
  show heading: it => block(sticky: true, breakable: false, above: above, below: below, {
    set text(size: size, weight: "semibold", fill: accent, hyphenate: false)
    set par(justify: false, leading: 0.45em)
    anchor(name)
    if number == "" { it.body } else {
      grid(columns: 2, column-gutter: 0.6em, text(fill: muted, weight: "regular", number), it.body)
    }
  })
  heading(depth: rank, numbering: if number != "" { (..) => number }, body)
}

#let part-banner(number, title) = {
  show heading: it => block(width: 100%, fill: accent, inset: (x: 14pt, y: 16pt), below: 26pt, {
    set text(fill: white, weight: "regular", hyphenate: false)
    set par(justify: false, leading: 0.45em)
    if number != "" { block(below: 10pt, text(size: 10pt, tracking: 0.12em, "PART " + number)) }
    text(size: 26pt, it.body)
  })
  heading(level: 1, title)
}

// Text on one line of the given width, cut short if it must be.
#let shortened(words, width) = context {
  let letters = words.clusters()
  let kept = calc.floor(letters.len() * width / calc.max(1pt, measure(words).width))
  if kept >= letters.len() { words } else { letters.slice(0, calc.max(0, kept - 3)).join() + "…" }
}

#let running-head(about, place) = {
  set text(size: 8.5pt, fill: muted)
  block(width: 100%, inset: (bottom: 5pt), stroke: (bottom: hairline), {
    shortened(about.title, text-width * 0.42) + h(1fr) + shortened(place, text-width * 0.54)
  })
}

#let chapter(about, part: "", part-number: "", opens-part: false, number: "", title: "", body) = {
  let place = (part, (number, title).filter(word => word != "").join(" ")).filter(word => word not in ("", none))
  page(header: running-head(about, place.join("  ·  ", default: "")), {
    if opens-part { part-banner(part-number, part) }
    set heading(offset: if part == "" { 0 } else { 1 })
    body
  })
}

#let title-page(about) = page(footer: none, {
  set par(justify: false, leading: 0.5em)
  set text(hyphenate: false)
  v(2fr)
  line(length: 24mm, stroke: 3pt + accent)
  v(8mm)
  block(text(size: if about.title.len() > 90 { 24pt } else { 34pt }, weight: "semibold", fill: accent, about.title))
  block(above: 9mm, text(size: 15pt, fill: muted, about.subtitle))
  v(4fr)
  line(length: 100%, stroke: hairline)
  text(fill: muted)[Edition] + h(0.8em) + raw(about.identifier)
  h(1fr) + text(fill: muted)[Made with mortbook]
})

// Each entry is a rank (0 for a part), a number, a title, a place and a page (auto to look it up).
#let contents(about, entries) = page(header: running-head(about, "Contents"), {
  section(none, 1, "", [Contents])
  set par(justify: false, leading: 0.45em)
  set text(size: 10.5pt, hyphenate: false)
  show link: set text(fill: ink)
  for (rank, number, title, place, folio) in entries {
    if rank == 0 {
      let name = if number == "" { title } else { "Part " + number + "  ·  " + title }
      block(sticky: true, above: 17pt, below: 8pt, text(size: 12pt, weight: "semibold", fill: accent, name))
    } else {
      if folio == auto { folio = context counter(page).at(place).first() }
      set text(size: if rank == 1 { 10.5pt } else { 9.5pt }, weight: if rank == 1 { "semibold" } else { "regular" })
      block(above: if rank == 1 { 9pt } else { 5pt }, below: 5pt, breakable: false, grid(
        columns: (if rank == 1 { 9mm } else { 21mm }, 1fr, 10mm),
        align: (left, left, right + bottom),
        pad(left: if rank == 1 { 0mm } else { 9mm }, text(fill: muted, number)),
        link(place, title) + box(width: 1fr, inset: (left: 4pt), line(length: 100%, stroke: (paint: muted, thickness: 0.5pt, dash: "loosely-dotted"))),
        link(place, [#folio]),
      ))
    }
  }
})

#let sign-off(about) = page(header: running-head(about, "Sign-off"), {
  section("mortbook:sign-off", 1, "", [Sign-off])
  [This page records the review of #emph(about.title), edition #raw(about.identifier). It applies to that
    edition alone. The command `mortbook verify` shows whether any file of the edition has changed since it was built.]
  let field(name, height) = block(width: 100%, height: height, inset: (bottom: 3pt), stroke: (bottom: 0.5pt + muted), [])
  let named(name, height: 11mm) = field(name, height) + block(above: 4pt, text(size: 8.5pt, fill: muted, name))
  let title(words) = block(above: 20pt, below: 8pt, text(size: 12pt, weight: "semibold", fill: accent, words))
  title[Decision on the recommended table]
  for choice in ("Adopted", "Adopted on the conditions below", "Not adopted") {
    box(square(size: 8pt, stroke: 0.5pt + muted)) + h(5pt) + choice + h(24pt)
  }
  for _ in range(3) { block(spacing: 0pt, field("", 9mm)) }
  block(spacing: 0pt, named("Conditions and remarks", height: 9mm))
  for role in ("Prepared by", "Reviewed by", "Approved by") {
    title(role)
    grid(
      columns: (3fr, 2fr),
      column-gutter: 8mm,
      named("Name", height: 8mm), named("Position", height: 8mm),
      named("Signature"), named("Date"),
    )
  }
})

#let book(about, body) = {
  set document(title: about.title, description: about.subtitle, keywords: about.identifier, date: none)
  set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 11pt, fill: ink, lang: "en", region: "GB")
  set par(justify: true, leading: 0.62em, spacing: 1.05em)
  set list(indent: 0.5em, spacing: 0.8em)
  set enum(indent: 0.5em, spacing: 0.8em)
  show link: set text(fill: accent)
  show raw: set text(font: "DejaVu Sans Mono")
  show raw.where(block: true): set block(width: 100%, fill: tint, inset: 8pt)
  set page(
    paper: "a4",
    margin: (x: (210mm - text-width) / 2, y: (297mm - text-height) / 2),
    numbering: "i",
    footer: context text(size: 8.5pt, fill: muted)[Edition #about.identifier #h(1fr) #counter(page).display()],
  )
  body
}
