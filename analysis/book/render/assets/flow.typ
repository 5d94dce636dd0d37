// Filling pages. A figure that does not fit would leave the rest of its page empty, so the items of
// a chapter are measured and their pages foreseen. Such a figure is then made a little smaller, or
// floats to the top of the next page while the text goes on. Typst still breaks the pages: where
// the forecast is wrong, the cost is some white space.

#let smallest-scale = 0.8
#let tolerated-gap = text-height * 0.18
#let tallest-unbroken = text-height * 0.58 // A table of about 24 rows, with its caption.
#let repeated-head = 22pt

// Prose matters only for the figures that it moves.
#let measured(item, illustrated) = {
  let height = if illustrated or item.kind != "prose" { (item.height)() } else { 0pt }
  let whole = item.kind == "chart" or item.kind != "prose" and height <= tallest-unbroken
  item + (height: height, picture-height: (item.picture-height)(), whole: whole)
}

// Whether what follows an exhibit can use the room that it leaves, with their numbers in order.
#let fillable(following, kind, room) = {
  for item in following {
    room -= item.above
    if item.kind == kind { return false }
    if item.kind != "heading" { return room > if item.whole { item.height } else { 70pt } }
    room -= item.height
  }
  false
}

// For each item its scale and whether it floats; and how many pages they fill, with a fraction.
#let foresee(items, scale) = {
  let (plan, pages, used, below) = ((), 0, 0pt, 0pt)
  // The headings that would move with the item, the float that waits, and the likely error.
  let (headings, waiting, doubt) = (0pt, none, 3pt)
  for (i, item) in items.enumerate() {
    let height = item.height - item.picture-height * (1 - scale)
    let gap = if used == 0pt { 0pt } else { calc.max(below, item.above) }
    let room = text-height - used - gap
    let queued = waiting != none and waiting.kind == item.kind
    let squeezed = 1 - (item.height - room + doubt) / calc.max(item.picture-height, 1pt)
    let may-float = item.whole and item.kind != "notice" and waiting == none and headings == 0pt
    plan.push((scale: scale, floats: false, queued: queued))
    if item.kind == "heading" {
      headings += height + if headings > 0pt { gap } else { 0pt }
      (used, below) = (used + gap + height, item.below)
      continue
    }
    if height <= room and not queued {
      used += gap + height
    } else if item.kind == "chart" and squeezed >= smallest-scale and not queued {
      plan.last().scale = squeezed
      used = text-height - doubt
    } else if may-float and room > tolerated-gap and fillable(items.slice(i + 1), item.kind, room) {
      plan.last().floats = true
      waiting = (kind: item.kind, height: height + item.below)
      continue
    } else {
      let head = if item.kind == "table" { repeated-head } else { 0pt }
      let start = 22pt + if item.kind == "table" { first-rows } else { 0pt }
      let moves = item.whole or queued or room < start
      let moved = if headings > 0pt { headings + gap + height } else { height }
      let rest = if moves { moved } else { height - room + head }
      (pages, used) = (pages + 1, rest + if waiting != none { waiting.height } else { 0pt })
      (waiting, doubt) = (none, if moves and item.whole { 3pt } else { 30pt })
      if item.whole and used > text-height { (pages, used) = (pages + 1, rest) }
      while used > text-height { (pages, used) = (pages + 1, used - text-height + head) }
    }
    (headings, below) = (0pt, item.below)
  }
  if waiting != none { (pages, used) = (pages + 1, waiting.height) }
  (plan: plan, pages: pages + used / text-height)
}

#let flow(items) = context {
  let illustrated = items.any(item => item.kind == "chart")
  let items = items.map(item => measured(item, illustrated))
  let best = foresee(items, 1)
  // Slightly smaller pictures are worth it if they save a page.
  for scale in (0.94, 0.88, 0.82) {
    let other = foresee(items, scale)
    if calc.ceil(other.pages + 0.02) < calc.ceil(best.pages) { best = other }
  }
  for (item, choice) in items.zip(best.plan) {
    let body = placed(item, scale: choice.scale, breakable: not item.whole)
    if illustrated and choice.queued { place.flush() }
    if illustrated and choice.floats {
      place(top, float: true, clearance: item.below, body)
    } else { body }
  }
}
