-- Text as Typst code, in which it stays text.
local code = {}
-- Made once: reading options takes longer than writing a cell.
local OPTIONS = pandoc.WriterOptions { wrap_text = "none" }

-- A "<" is spelt out because Quarto would take "{{<" for a shortcode, even here.
function code.string(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("<", "\\u{3c}"):gsub("[\0-\31]", " ") .. '"'
end

-- Pandoc leaves two of Typst's shorthands unescaped.
local function literal(str)
  if str.text:find("...", 1, true) or str.text:find("-?", 1, true) then
    return pandoc.RawInline("typst", "#" .. code.string(str.text) .. ";")
  end
end

function code.markup(blocks)
  local doc = pandoc.Pandoc(blocks):walk { Str = literal }
  return (pandoc.write(doc, "typst", OPTIONS):gsub("\n+$", ""))
end

-- `#none;` keeps a leading "1." or "-" from starting a list.
function code.content(inlines)
  return "[#none;" .. code.markup { pandoc.Plain(inlines) } .. "]"
end

return code
