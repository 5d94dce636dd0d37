-- A chapter's body as HTML. site.py completes the links to labels.
local LONG_CELL = 28
local ENTITIES = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;" }

local function escaped(text) return (text:gsub('[&<>"]', ENTITIES)) end

local function prefixed(inlines, text, class)
  return pandoc.Inlines { pandoc.Span(text, { class = class }), pandoc.Space() } .. inlines
end

local function raw(text) return pandoc.RawBlock("html", text) end

local function caption(element)
  local inlines = pandoc.utils.blocks_to_inlines(element.caption.long)
  local name = element.attributes.name
  if name then inlines = prefixed(inlines, name, "exhibit-name") end
  return #inlines > 0 and { raw "<figcaption>", pandoc.Plain(inlines), raw "</figcaption>" } or {}
end

local function framed(element, class, blocks)
  local id = element.identifier ~= "" and (' id="%s"'):format(escaped(element.identifier)) or ""
  local opening = raw(('<figure%s class="%s">'):format(id, class))
  return pandoc.Blocks { opening } .. pandoc.Blocks(blocks) .. pandoc.Blocks { raw "</figure>" }
end

local filter = {}

function filter.Span(span)
  if span.classes:includes "xref" then
    local mark = '<a href="#%s" class="xref"><!--%s--></a>'
    return pandoc.RawInline("html", mark:format(escaped(span.attributes.to), span.attributes.shows))
  elseif span.classes:includes "equation" then
    local number = span.attributes.number
    span.content = pandoc.Inlines { pandoc.Span(span.content, { class = "formula" }) }
    if number then span.content:insert(pandoc.Span("(" .. number .. ")", { class = "number" })) end
    return span
  end
end

function filter.Link(link)
  if link.target:match "^%a[%w+.-]*:" or link.target:match "^#" then return nil end
  local page, label = link.target:match "^(.-)%.qmd(#?.*)$"
  if page then
    link.target = page .. ".html" .. label
  else
    link.attributes.download = ""
  end
  return link
end

function filter.Image(image)
  local alt = image.attributes["fig-alt"]
  if alt then image.caption, image.attributes["fig-alt"] = { pandoc.Str(alt) }, nil end
  return image
end

function filter.Header(header)
  local number = header.attributes.number
  if number and number ~= "" then header.content = prefixed(header.content, number, "number") end
  return header
end

function filter.Div(div)
  if not div.classes:includes "callout" then return nil end
  div.content[1] = pandoc.Div(div.content[1], { class = "callout-title" })
  div.attributes = { role = "note" }
  return div
end

-- A picture links to its own file, where it can be enlarged.
function filter.Figure(figure)
  local content = figure.content:walk {
    Image = function(image) return pandoc.Link(image, image.src) end,
  }
  return framed(figure, "chart", content .. pandoc.Blocks(caption(figure)))
end

-- The browser sizes the columns. A wide table scrolls in its frame.
function filter.Table(tbl)
  local frame = pandoc.Div({}, { class = "table-frame", tabindex = "0" })
  local columns = tbl.colspecs:map(function(spec) return { spec[1] } end)
  frame.content = { pandoc.Table(pandoc.Caption(), columns, tbl.head, tbl.bodies, tbl.foot) }
  return framed(tbl, "table", pandoc.Blocks(caption(tbl)) .. pandoc.Blocks { frame })
end

-- Only long cells may wrap. It is far quicker to find them in the HTML than in the document.
local function wrapping(attributes, content)
  if #content <= LONG_CELL or attributes:find "class=" then return nil end
  local text = content:gsub("<annotation.-</annotation>", ""):gsub("<.->", ""):gsub("&%w+;", "&")
  if utf8.len(text) <= LONG_CELL then return nil end
  return ('<td class="prose"%s>%s</td>'):format(attributes, content)
end

return function(doc)
  local options = { wrap_text = "none", html_math_method = "mathml" }
  local html = pandoc.write(doc:walk(filter), "html", options)
  return (html:gsub("<td([^>]*)>(.-)</td>", wrapping))
end
