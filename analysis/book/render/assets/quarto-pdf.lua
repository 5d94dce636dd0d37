-- Quarto's filter for the PDF, which sets the book in the same template as the embedded renderer.
-- Quarto's own book template crushes long tables, and takes the title of a part for Typst code.
local structure, to_typst = require "structure", require "to-typst"
local complete_citations, quoted = require "citations", require("typst-code").string
local stringify = pandoc.utils.stringify

local TEMPLATE = { "text.typ", "exhibits.typ", "flow.typ", "book.typ" }
local JOINER = "\u{2060}" -- See quoting.py.

-- Quarto leaves a table's label at the end of its caption.
local function labelled(tbl)
  local caption = tbl.caption.long[1]
  local last = caption and caption.content[#caption.content]
  local label = last and last.t == "Str" and last.text:match "^{#(tbl%-.-)}$"
  if not label then return nil end
  caption.content:remove()
  tbl.identifier = label
  return tbl
end

-- The chapters in order, with their parts, from the book's settings.
local function listed(book)
  local chapters, parts = pandoc.List(), 0
  local function add(files, title, number, appendix)
    local part = { title = title, number = number, appendix = appendix }
    for i, file in ipairs(files) do
      local name = pandoc.path.split_extension(stringify(file))
      chapters:insert { name = name, part = part, opens_part = i == 1 and title ~= "" }
    end
  end
  for _, entry in ipairs(book.chapters) do
    if entry.part then
      parts = parts + 1
      add(entry.chapters, stringify(entry.part), pandoc.utils.to_roman_numeral(parts), false)
    else
      add({ entry }, "", "", false)
    end
  end
  add(book.appendices or {}, "Appendices", "", true)
  return chapters
end

-- Quarto has joined the chapters, with dividers for parts and comments between them.
local function divide(doc, chapters)
  local current, counts = 0, { [true] = 0, [false] = 0 }
  for _, block in ipairs(doc.blocks) do
    if block.t == "Header" and block.level == 1 then
      current = current + 1
      local chapter, numbered = chapters[current], not block.classes:includes "unnumbered"
      local appendix = chapter.part.appendix
      counts[appendix] = counts[appendix] + (numbered and 1 or 0)
      chapter.place, chapter.blocks = numbered and counts[appendix] or 0, pandoc.Blocks {}
    end
    local divider = block.t == "Div" and block.classes:includes "quarto-book-part"
    local comment = block.t == "Para" and #block.content == 1 and block.content[1].t == "RawInline"
    if current > 0 and not divider and not comment then chapters[current].blocks:insert(block) end
  end
end

local function cited(doc)
  local keys = pandoc.List()
  doc:walk {
    Cite = function(cite)
      for _, citation in ipairs(cite.citations) do
        if not keys:includes(citation.id) then keys:insert(citation.id) end
      end
    end,
  }
  return keys
end

local function contents(chapters, anchors)
  local entries = pandoc.List()
  local function add(rank, number, title, anchor)
    local place = anchor and ("label(%s), auto"):format(quoted(anchor)) or "none, none"
    entries:insert(("(%d, %s, %s, %s),\n"):format(rank, quoted(number), quoted(title), place))
  end
  for _, chapter in ipairs(chapters) do
    if chapter.opens_part then add(0, chapter.part.number, chapter.part.title) end
    for _, heading in ipairs(chapter.headings) do
      local anchor = chapter.name .. ":" .. heading.label
      if heading.level <= 2 and anchors[anchor] then
        add(heading.level, heading.number, heading.text, anchor)
      end
    end
  end
  add(1, "", "Sign-off", "mortbook:sign-off")
  return ("#contents(about, (%s))"):format(table.concat(entries))
end

function Pandoc(doc)
  local meta, chapters = doc.meta, listed(doc.meta.book)
  local names, homes, anchors, text = {}, {}, {}, pandoc.List()
  divide(doc:walk { Table = labelled }, chapters)
  for _, chapter in ipairs(chapters) do
    chapter.doc, chapter.found = structure.analyse(pandoc.Pandoc(chapter.blocks), chapter)
  end
  complete_citations(chapters, meta.bibliography, cited(doc))
  for _, chapter in ipairs(chapters) do
    local found = chapter.found
    local typst, placed = to_typst(structure.visible(chapter.doc, found, "typst"), chapter)
    chapter.typst, chapter.headings = typst, found.headings
    for _, anchor in ipairs(placed) do anchors[anchor] = true end
    for _, label in ipairs(found.labels) do
      names[label[1]], homes[label[1]] = label[2], chapter.name .. ":" .. label[1]
    end
  end

  local function fill(wanted, label)
    if wanted == "place" then
      return anchors[homes[label]] and ("label(%s)"):format(quoted(homes[label])) or "none"
    end
    local name = names[label] or error("Nothing in the book has the label " .. label)
    return quoted(wanted == "name" and name or name:gsub("^.*\u{a0}", ""))
  end

  for _, name in ipairs(TEMPLATE) do
    local file <close> = assert(io.open(quarto.utils.resolve_path(name)))
    text:insert(file:read "a")
  end
  text:insert(("#let about = (title: %s, subtitle: %s, identifier: %s, table: %s)"):format(
    quoted(stringify(meta.title)),
    quoted(stringify(meta.subtitle or "")),
    quoted(stringify(meta["edition-identifier"])),
    quoted(stringify(meta["edition-table"] or ""))
  ))
  text:extend { "#show: book.with(about)", "#title-page(about)", contents(chapters, anchors) }
  text:insert "#show: numbered-from.with(1)"
  for _, chapter in ipairs(chapters) do
    text:insert((chapter.typst:gsub("\2(%l+):(.-)\3", fill)))
  end
  text:insert "#sign-off(about)"
  local typst = table.concat(text, "\n"):gsub(JOINER, "")
  return pandoc.Pandoc({ pandoc.RawBlock("typst", typst) }, meta)
end
