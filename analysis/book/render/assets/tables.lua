-- A table as the arguments of `listing` in exhibits.typ.
local code = require "typst-code"

local ALIGNMENTS = { AlignRight = "right", AlignCenter = "center" }
local MARKUP = [[
  Cite Code Emph Image LineBreak Link Math Note Quoted RawInline SmallCaps SoftBreak Span Strikeout
  Strong Subscript Superscript Underline BlockQuote BulletList CodeBlock DefinitionList Div Figure
  Header HorizontalRule LineBlock OrderedList Para RawBlock]]
local CANDIDATES = 3
local ZERO_WIDTH_SPACE = "\u{200b}"
local LONG_RUN, RUN_PIECE = ("[%w_]"):rep(33) .. "[%w_]*", ("."):rep(16)

-- A run as long as a hash may break, or it would shrink its whole table.
local function breakable(text)
  if #text < 33 then return text end
  local function cut(run) return (run:gsub(RUN_PIECE, "%0" .. ZERO_WIDTH_SPACE)) end
  return (text:gsub(LONG_RUN, cut))
end

local function loosened(element)
  element.text = breakable(element.text)
  return element
end

local function add_words(words, text, form)
  for word in text:gsub("%a%-", "%0 "):gsub(ZERO_WIDTH_SPACE, " "):gmatch "[^ ]+" do
    words[#words + 1] = { form:format(code.string(word)), utf8.len(word) }
  end
end

local function is_plain(blocks)
  if #blocks == 0 then return true end
  local first = blocks[1]
  if #blocks > 1 or first.t ~= "Plain" then return false end
  return not first.content:find_if(function(it) return it.t ~= "Str" and it.t ~= "Space" end)
end

-- Whether all cells are plain text, which one walk tells sooner than a look at each.
local function all_plain(tbl)
  local plain, filter = true, {}
  for kind in MARKUP:gmatch "%a+" do filter[kind] = function() plain = false end end
  local headless = pandoc.TableHead()
  pandoc.Table(pandoc.Caption(), tbl.colspecs, headless, tbl.bodies, tbl.foot):walk(filter)
  return plain
end

-- A cell as Typst code with its length and its text, and likewise its pieces that cannot be broken.
local function read(blocks, plain)
  local text, words = breakable(pandoc.utils.stringify(blocks)), {}
  if plain or is_plain(blocks) then
    add_words(words, text, "%s")
    return { code.string(text), utf8.len(text) }, words
  end
  blocks = blocks:walk { Str = loosened, Code = loosened }
  blocks:walk {
    Str = function(str) add_words(words, str.text, "strong(%s)") end,
    Code = function(raw) add_words(words, raw.text, "raw(%s)") end,
    Math = function(math)
      words[#words + 1] = { code.content { math }, #math.text // 2, math.text }
    end,
  }
  local markup = "[#none;" .. code.markup(blocks) .. "]"
  if text == "" then words = { { markup, 12 } } end
  return { markup, math.max(utf8.len(text), text == "" and 12 or 0), text }, words
end

-- Keeps the few longest of a column's pieces, which Typst then measures.
local function consider(longest, piece)
  if #longest == CANDIDATES and piece[2] <= longest[CANDIDATES][2] then return end
  local place = #longest + 1
  for i = #longest, 1, -1 do
    if (longest[i][3] or longest[i][1]) == (piece[3] or piece[1]) then return end
    if longest[i][2] < piece[2] then place = i end
  end
  table.insert(longest, place, piece)
  longest[CANDIDATES + 1] = nil
end

local function array(pieces)
  local codes = {}
  for i, piece in ipairs(pieces) do codes[i] = piece[1] .. "," end
  return "(" .. table.concat(codes) .. ")"
end

return function(tbl)
  local simple, plain = pandoc.utils.to_simple_table(tbl), all_plain(tbl)
  local columns, head, cells = {}, {}, {}
  local headed = pandoc.List(simple.headers):find_if(function(blocks) return #blocks > 0 end)
  for i in ipairs(simple.aligns) do
    local words = {}
    if headed then head[i], words = read(simple.headers[i]) end
    columns[i] = { heading = words, words = {}, cells = {} }
  end
  for _, row in ipairs(simple.rows) do
    for i, blocks in ipairs(row) do
      local cell, words = read(blocks, plain)
      cells[#cells + 1] = cell
      consider(columns[i].cells, cell)
      for _, word in ipairs(words) do consider(columns[i].words, word) end
    end
  end
  for i, column in ipairs(columns) do
    columns[i] = ("(align: %s, share: %.4f, heading: %s, words: %s, cells: %s),"):format(
      ALIGNMENTS[simple.aligns[i]] or "left",
      simple.widths[i],
      array(column.heading),
      array(column.words),
      array(column.cells)
    )
  end
  return ("(%s), %s, %s"):format(table.concat(columns), array(head), array(cells))
end
