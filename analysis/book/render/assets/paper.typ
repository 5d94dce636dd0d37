// The decision paper. It follows text.typ and exhibits.typ, and sets their items more closely.

#let prose(body) = item("prose", 5pt, 8pt, _ => body)

#let section(name, rank, number, body) = {
  let (size, above, below) = if rank == 1 { (19pt, 0pt, 10pt) } else { (12pt, 14pt, 7pt) }
  item("heading", above, below, _ => {
    show heading: it => {
      set text(size: size, weight: "semibold", fill: accent, hyphenate: false)
      set par(justify: false, leading: 0.45em)
      anchor(name) + it.body
    }
    heading(depth: rank, body)
  })
}

#let signatures(choices, roles, fields) = {
  let pen = (bottom: 0.5pt + muted)
  let field(name) = block(spacing: 0pt, width: 100%, height: 8mm, stroke: pen) + block(
    above: 3pt,
    text(8pt, muted, name),
  )
  block(above: 11pt, below: 0pt, for choice in choices {
    box(square(size: 7pt, stroke: 0.5pt + muted)) + h(5pt) + choice + h(22pt)
  })
  field("Conditions and remarks")
  block(above: 0pt, grid(
    columns: (auto, 3fr, 3fr, 3fr, 2fr),
    column-gutter: 4mm,
    ..roles.map(role => (pad(top: 5.5mm, strong(role)), ..fields.map(field))).flatten(),
  ))
}

// The last section, the sign-off, stays on one page.
#let chapter(about, part, number, title, items) = {
  let last = items.len() - 1 - items.rev().position(item => item.kind == "heading")
  for item in items.slice(0, last) {
    let close = if item.kind in ("table", "chart") { (above: 9pt, below: 11pt) } else { (:) }
    context placed(item + close, breakable: item.kind == "prose" or (item.height)() > 70mm)
  }
  block(above: 14pt, breakable: false, items.slice(last).map(placed).join())
}

#let book(about, body) = {
  set document(title: about.title + ": decision paper", keywords: about.identifier, date: none)
  set text(10.5pt, ink, font: ("Libertinus Serif", "DejaVu Sans"), lang: "en", region: "GB")
  set par(justify: true, leading: 0.54em, spacing: 0.95em)
  set list(spacing: 0.7em)
  set enum(spacing: 0.7em)
  show raw: set text(font: "DejaVu Sans Mono")
  set page(
    paper: "a4",
    margin: (x: (210mm - text-width) / 2, y: 20mm),
    footer: context text(8.5pt, muted)[
      Decision paper · Edition #about.identifier #h(1fr) #counter(page).display("1 of 1", both: true)
    ],
  )
  body
}
