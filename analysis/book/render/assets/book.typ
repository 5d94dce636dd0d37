// Pages: the title page, the contents, the chapters and the sign-off.

#let part-banner(part) = item("heading", 0pt, 26pt, _ => {
  show heading: it => block(width: 100%, fill: accent, inset: (x: 14pt, y: 16pt), {
    set text(fill: white, weight: "regular", hyphenate: false)
    set par(justify: false, leading: 0.45em)
    if part.number != "" {
      block(below: 10pt, text(size: 10pt, tracking: 0.12em, "PART " + part.number))
    }
    text(size: 26pt, it.body)
  })
  heading(level: 1, part.title)
})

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

#let chapter(about, part, number, title, items) = {
  let name = (number + " " + title).trim()
  let whole = part.title + "  ·  " + name
  let place = if title.starts-with(part.title) or whole.clusters().len() > 62 { name } else { whole }
  page(header: running-head(about, place), {
    set heading(offset: if part.title == "" { 0 } else { 1 })
    flow(if part.opens { (part-banner(part),) } + items)
  })
}

#let title-page(about) = page(footer: none, {
  set par(justify: false, leading: 0.5em)
  set text(hyphenate: false)
  v(2fr)
  line(length: 24mm, stroke: 3pt + accent)
  v(8mm)
  let size = if about.title.len() > 90 { 24pt } else { 34pt }
  text(size: size, weight: "semibold", fill: accent, par(leading: 0.45em, about.title))
  block(above: 9mm, text(size: 15pt, fill: muted, about.subtitle))
  v(4fr)
  line(length: 100%, stroke: hairline)
  text(fill: muted)[Edition] + h(0.8em) + raw(about.identifier)
  h(1fr) + text(fill: muted)[Made with mortbook]
})

#let contents-line(rank, number, title, place, folio) = {
  let chapter = rank == 1
  let dots = line(length: 100%, stroke: (paint: muted, thickness: 0.5pt, dash: "loosely-dotted"))
  set text(size: if chapter { 10.5pt } else { 9.5pt }, weight: if chapter { 600 } else { 400 })
  block(above: if chapter { 9pt } else { 4pt }, below: 4pt, breakable: false, grid(
    columns: (if chapter { 9mm } else { 21mm }, 1fr, 10mm),
    align: (left, left, right + bottom),
    pad(left: if chapter { 0mm } else { 9mm }, text(fill: muted, number)),
    link(place, title) + box(width: 1fr, inset: (left: 4pt), dots),
    if folio == auto { context counter(page).at(place).first() } else [#folio],
  ))
}

// Each entry is a rank (0 for a part), a number, a title, a place and a page (auto to look it up).
// A book of many chapters lists no sections.
#let contents(about, entries) = page(header: running-head(about, "Contents"), {
  placed(section(none, 1, "", [Contents]))
  set par(justify: false, leading: 0.45em)
  set text(hyphenate: false)
  show link: set text(fill: ink)
  let deepest = if entries.filter(entry => entry.first() == 1).len() > 40 { 1 } else { 2 }
  for (rank, number, title, place, folio) in entries {
    if rank == 0 {
      let name = if number == "" { title } else { "Part " + number + "  ·  " + title }
      block(sticky: true, above: 18pt, below: 8pt, text(12pt, accent, weight: "semibold", name))
    } else if rank <= deepest {
      contents-line(rank, number, title, place, folio)
    }
  }
})

#let sign-off(about) = page(header: running-head(about, "Sign-off"), {
  let pen = (bottom: 0.5pt + muted)
  let rule(height) = block(spacing: 0pt, width: 100%, height: height, stroke: pen)
  let field(name, height) = rule(height) + block(above: 4pt, text(8.5pt, muted, name))
  let title(words) = block(above: 24pt, below: 10pt, text(12pt, accent, weight: "semibold", words))
  placed(section("mortbook:sign-off", 1, "", [Sign-off]))
  par(justify: false)[
    This page records the review of #emph(about.title), edition #raw(about.identifier), and
    applies to that edition alone. The command `mortbook verify` shows whether any file of the
    edition has changed since it was built.
  ]
  if about.table != "" { par(justify: false)[The table is #text(0.9em, raw(about.table)).] }
  title[Decision on the recommended table]
  for choice in ("Adopted", "Adopted on the conditions below", "Not adopted") {
    box(square(size: 8pt, stroke: 0.5pt + muted)) + h(5pt) + choice + h(24pt)
  }
  rule(10mm) * 3 + field("Conditions and remarks", 10mm)
  for role in ("Prepared by", "Reviewed by", "Approved by") {
    title(role)
    grid(
      columns: (3fr, 2fr),
      column-gutter: 8mm,
      field("Name", 8mm), field("Position", 8mm),
      field("Signature", 13mm), field("Date", 13mm),
    )
  }
})

#let numbered-from(first, body) = {
  set page(numbering: "1")
  counter(page).update(first)
  body
}

// The number of pages and where the anchors fell, for a book that is set in pieces.
#let places = context {
  let found = query(<anchor>).map(it => (it.value, it.location().position()))
  let anchors = found.map(((name, at)) => (name, at.page, at.y.pt()))
  [#metadata((counter(page).final().first(), anchors))<places>]
}

#let book(about, body) = {
  set document(title: about.title, keywords: about.identifier, date: none)
  set text(11pt, ink, font: ("Libertinus Serif", "DejaVu Sans"), lang: "en", region: "GB")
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
    footer: context text(8.5pt, muted)[Edition #about.identifier #h(1fr) #counter(page).display()],
  )
  body
}
