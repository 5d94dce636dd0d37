// The PDF's template is four files, joined in this order: text, exhibits, flow and book.
// Its fonts are those inside Typst and Matplotlib, so every machine has them.

#let ink = rgb("#1c2127")
#let accent = rgb("#1f4468")
#let muted = rgb("#5b6570")
#let tint = rgb("#f2f5f8")
#let hairline = 0.4pt + rgb("#c3cad2")
#let text-width = 6.5in
#let text-height = 247mm

#let height-of(body) = measure(block(width: text-width, body)).height

// A chapter is a list of items. `draw` makes one's content, given the scale of its picture.
#let item(kind, above, below, draw, height: auto, picture-height: () => 0pt) = (
  kind: kind,
  above: above,
  below: below,
  draw: draw,
  height: if height == auto { () => height-of(draw(1)) } else { height },
  picture-height: picture-height,
)

#let placed(item, scale: 1, breakable: true) = block(
  width: 100%,
  above: item.above,
  below: item.below,
  sticky: item.kind == "heading",
  breakable: breakable and item.kind not in ("heading", "chart"),
  (item.draw)(scale),
)

#let anchor(name) = if name != none [#metadata(none)#label(name)#metadata(name)<anchor>]

// A link to a label or an address; plain text where there is neither.
#let refer(place, body) = if place == none { body } else {
  link(place, text(hyphenate: false, body))
}

#let file-name(path) = [ (#raw(path))]

#let prose(body) = item("prose", 7pt, 11.5pt, _ => body)

#let section(name, rank, number, body) = {
  let looks = ((22pt, 0pt, 17pt), (14pt, 22pt, 10pt), (11.5pt, 16pt, 8pt), (11pt, 13pt, 7pt))
  let (size, above, below) = looks.at(calc.min(rank, looks.len()) - 1)
  item("heading", above, below, _ => {
    show heading: it => {
      set text(size: size, weight: "semibold", fill: accent, hyphenate: false)
      set par(justify: false, leading: 0.45em)
      let figures = text(fill: muted, weight: "regular", number)
      anchor(name)
      if number == "" { it.body } else { grid(columns: 2, gutter: 0.6em, figures, it.body) }
    }
    heading(depth: rank, numbering: if number != "" { (..) => number }, body)
  })
}

// A formula too long for the line is set smaller.
#let formula(name, number, body) = block(width: 100%, breakable: false, spacing: 8pt, {
  anchor(name)
  layout(region => {
    let room = region.width - if number == "" { 0pt } else { 15mm }
    let ratio = calc.min(1, room / calc.max(1pt, measure(body).width))
    set math.equation(numbering: if number != "" { (..) => "(" + number + ")" })
    set text(size: 1em * ratio)
    body
  })
})

#let notice(kind, title, body) = item("notice", 12pt, 13pt, _ => {
  let calm = kind in ("note", "tip")
  let (colour, fill) = if calm { (accent, tint) } else { (rgb("#a2570b"), rgb("#fdf6ec")) }
  block(width: 100%, inset: (left: 11pt, rest: 9pt), fill: fill, stroke: (left: 2pt + colour), {
    set text(size: 10pt)
    block(sticky: true, below: 7pt, par(text(fill: colour, weight: "bold", title)))
    body
  })
})

#let work(name, body) = block(breakable: false, below: 10pt, {
  anchor(name)
  par(hanging-indent: 1.5em, justify: false, body)
})
