// Figures and tables.

#let exhibit-label(name) = box(text(font: "DejaVu Sans Mono", size: 6.5pt, fill: muted, name))

#let caption(name, body) = {
  set text(size: 9.5pt)
  let called = if name != "" { text(fill: accent, weight: "bold", name) + [ ] + h(0.3em) }
  par(justify: false, leading: 0.55em, called + body)
}

#let chart(name, path, alt, caption) = {
  let size() = {
    let natural = measure(image(path))
    let fit = calc.min(1, text-width / natural.width, (text-height - 35mm) / natural.height)
    (width: natural.width * fit, height: natural.height * fit)
  }
  item("chart", 15pt, 16pt, picture-height: () => size().height, scale => {
    anchor(name)
    context align(center, image(path, alt: alt, width: size().width * scale))
    if caption != none { block(above: 6pt, caption) }
  })
}

#let padding(columns) = if columns.len() < 10 { 4pt } else { 3pt }

#let in-table = text.with(size: 9pt, number-width: "tabular", hyphenate: false)

// Left-aligned text after a column of numbers is moved away from them.
#let indent(columns, i) = {
  if i > 0 and columns.at(i).align == left and columns.at(i - 1).align == right { 6pt } else { 0pt }
}

// The widths that a column would like, in order: its longest word; its numbers and short texts
// unbroken; its heading in two lines; all its cells unbroken; and its heading too.
#let wishes(column, heading, margins) = {
  let width(piece) = measure(in-table([#piece])).width * 1.02
  let widest(pieces) = calc.max(0pt, ..pieces.map(width)) + margins
  let (cell, title) = (widest(column.cells), widest((strong(heading),)))
  let steps = (
    calc.max(widest(column.words), widest(column.heading.map(strong))),
    if column.align == right or cell < 125pt { cell } else { 100pt },
    calc.min(title, title * 0.55 + 10pt, 80pt),
    cell,
    title,
  )
  range(steps.len()).map(i => calc.max(..steps.slice(0, i + 1)))
}

// Grants the wishes in turn. Where there is not enough for all, columns share what is left in the
// proportions of the source. The sum exceeds the line where the table has to be set smaller.
#let fitted(columns, head) = {
  let wanted = range(columns.len()).map(i => wishes(
    columns.at(i),
    head.at(i, default: ""),
    2 * padding(columns) + indent(columns, i),
  ))
  let total(step) = wanted.map(steps => steps.at(step)).sum()
  let room = calc.max(text-width, total(0), calc.min(total(1), text-width * 1.2))
  let widths = wanted.map(steps => steps.first())
  let share(i) = calc.max(columns.at(i).share, 0.01)
  for step in range(1, 5) {
    let lack(i) = wanted.at(i).at(step) - widths.at(i)
    let queue = range(widths.len()).filter(i => lack(i) > 0pt).sorted(key: i => lack(i) / share(i))
    for (rank, i) in queue.enumerate() {
      let offer = (room - widths.sum()) * share(i) / queue.slice(rank).map(share).sum()
      widths.at(i) += calc.min(lack(i), offer)
    }
  }
  let spare = (room - widths.sum()) / widths.len()
  let wraps = widths.zip(wanted).any(((width, steps)) => width < steps.at(3) - 0.01pt)
  (widths: widths.map(width => width + spare), wraps: wraps)
}

#let data-table(columns, widths, head, cells, long) = {
  let scale = text-width / widths.sum()
  let (heads, striped) = (calc.min(head.len(), 1), cells.len() > 3 * columns.len())
  let inset(i) = (
    left: (padding(columns) + indent(columns, i)) * scale,
    right: padding(columns) * scale,
    y: if long { 2.7pt } else { 3.6pt },
  )
  let titles = head.enumerate().map(((i, title)) => {
    table.cell(align: columns.at(i).align + bottom, inset: inset(i) + (y: 3.6pt), strong(title))
  })
  set par(justify: false, leading: 0.45em)
  set table.cell(breakable: false)
  in-table(size: 9pt * scale, table(
    columns: widths.map(width => width * scale),
    align: columns.map(column => column.align),
    inset: range(columns.len()).map(inset),
    stroke: none,
    fill: (x, y) => if striped and y >= heads and calc.odd(y - heads) { tint },
    table.hline(stroke: 0.8pt + accent),
    ..if heads > 0 { (table.header(..titles, table.hline(stroke: 0.4pt + accent)),) },
    ..cells,
    table.hline(stroke: 0.8pt + accent),
  ))
}

// The room that a table needs below its caption to start on a page.
#let first-rows = 60pt

// A table as wide as the text, below its caption. Its head is repeated on each page.
#let listing(name, caption, columns, head, cells) = {
  let rows = calc.quo(cells.len(), columns.len())
  let reserved = if rows > 8 { first-rows } else { 0pt }
  let body(cells) = data-table(columns, fitted(columns, head).widths, head, cells, rows > 30)
  // Measuring costs as much as setting, so a sample of the rows stands for all where it can.
  let height() = {
    let count = if not fitted(columns, head).wraps { 1 } else if rows > 30 { 10 } else { rows }
    let above = if caption != none { height-of(caption) + 7pt } else { 0pt }
    if count >= rows { return above + height-of(body(cells)) }
    let starts = range(count).map(i => calc.quo(i * rows, count) * columns.len())
    let sample = starts.map(start => cells.slice(start, count: columns.len())).join()
    let bare = height-of(body(()))
    above + bare + (height-of(body(sample)) - bare) * rows / count
  }
  item("table", 15pt, 16pt, height: height, _ => {
    if caption != none {
      block(sticky: true, breakable: false, below: 0pt, inset: (bottom: reserved), {
        anchor(name) + caption
      })
      v(7pt - reserved)
    }
    block(above: 0pt, context body(cells))
  })
}
