-- A table as the arguments of `listing` in exhibits.typ.
local code = require "typst-code"

local ALIGNMENTS = { AlignRight = "right", AlignCenter = "center" }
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

-- A cell as Typst code with its length, and likewise its pieces that cannot be broken.
-- Plain text, which nearly every cell is, needs no call of pandoc.
local function read(blocks)
  local text, words = breakable(pandoc.utils.stringify(blocks)), {}
  local inlines = #blocks == 1 and blocks[1].t == "Plain" and blocks[1].content
  local plain = #blocks == 0 or inlines
  for _, inline in ipairs(inlines or {}) do
    plain = plain and (inline.t == "Str" or inline.t == "Space")
  end
  if plain then
    add_words(words, text, "%s")
    return { code.string(text), utf8.len(text) }, words
  end
  blocks = blocks:walk { Str = loosened, Code = loosened }
  blocks:walk {
    Str = function(str) add_words(words, str.text, "strong(%s)") end,
    Code = function(raw) add_words(words, raw.text, "raw(%s)") end,
    Math = function(math) words[#words + 1] = { code.content { math }, #math.text // 2 } end,
  }
  local markup = "[#none;" .. code.markup(blocks) .. "]"
  if text == "" then words = { { markup, 12 } } end
  return { markup, math.max(utf8.len(text), text == "" and 12 or 0) }, words
end

-- Keeps the few longest of a column's pieces, which Typst then measures.
local function consider(longest, piece)
  if #longest == CANDIDATES and piece[2] <= longest[CANDIDATES][2] then return end
  local place = #longest + 1
  for i = #longest, 1, -1 do
    if longest[i][1] == piece[1] then return end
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
  local simple = pandoc.utils.to_simple_table(tbl)
  local columns, head, cells = {}, {}, {}
  local headed = pandoc.List(simple.headers):find_if(function(blocks) return #blocks > 0 end)
  for i in ipairs(simple.aligns) do
    local words = {}
    if headed then head[i], words = read(simple.headers[i]) end
    columns[i] = { heading = words, words = {}, cells = {} }
  end
  for _, row in ipairs(simple.rows) do
    for i, blocks in ipairs(row) do
      local cell, words = read(blocks)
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
