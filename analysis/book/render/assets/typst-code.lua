-- Text as Typst code, in which it stays text.
local code = {}
local DIVIDER = "\6divider\6"
local waiting = {}

-- A "<" is spelt out because Quarto would take "{{<" for a shortcode, even here.
function code.string(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("<", "\\u{3c}"):gsub("[\0-\31]", " ") .. '"'
end

-- Pandoc leaves two of Typst's shorthands unescaped, and before 3.9 also "--". It writes ’ as ',
-- which after a digit Typst sets as a prime.
local function literal(str)
  local text = str.text
  if text:find("...", 1, true) or text:find("%-[?-]") or text:find("%d’") then
    return pandoc.RawInline("typst", "#" .. code.string(text) .. ";")
  end
end

-- Each call of pandoc's writer takes milliseconds, however little it writes. So this gives a mark,
-- and `code.written` later writes all the blocks at once.
function code.markup(blocks)
  waiting[#waiting + 1] = blocks
  return ("\4%d\5"):format(#waiting)
end

-- `#none;` keeps a leading "1." or "-" from starting a list.
function code.content(inlines)
  return "[#none;" .. code.markup { pandoc.Plain(inlines) } .. "]"
end

-- The text, with what each mark of `code.markup` stands for.
function code.written(text)
  local all, pieces = pandoc.Blocks {}, {}
  for _, blocks in ipairs(waiting) do
    all:extend(blocks)
    all:insert(pandoc.RawBlock("typst", DIVIDER))
  end
  waiting = {}
  local doc = pandoc.Pandoc(all):walk { Str = literal }
  local function filled(piece)
    return (piece:gsub("\4(%d+)\5", function(number) return pieces[tonumber(number)] end))
  end
  for piece in pandoc.write(doc, "typst", { wrap_text = "none" }):gmatch("\n*(.-)" .. DIVIDER) do
    pieces[#pieces + 1] = filled((piece:gsub("\n+$", "")))
  end
  return filled(text)
end

return code
