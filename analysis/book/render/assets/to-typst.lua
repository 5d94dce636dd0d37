-- A chapter's body as Typst, in calls of the functions of book.typ. pdf.py fills in the marks.
local tables = require "tables"
local quoted = tables.string

local function write(blocks)
  return (pandoc.write(pandoc.Pandoc(blocks), "typst", { wrap_text = "none" }):gsub("%s+$", ""))
end

-- `#none;` keeps a leading "1." or "-" from starting a list.
local function content(inlines) return "[#none;" .. write { pandoc.Plain(inlines) } .. "]" end
local function inline(code, ...) return pandoc.RawInline("typst", "#" .. code:format(...) .. ";") end
local function block(code, ...) return pandoc.RawBlock("typst", "#" .. code:format(...)) end
local function mark(wanted, label) return ("\2%s:%s\3"):format(wanted, label) end
local function anchor(label) return label == "" and "none" or mark("anchor", label) end

local function caption(element)
  local inlines = pandoc.utils.blocks_to_inlines(element.caption.long)
  if #inlines == 0 and not element.attributes.name then return "none" end
  return ("caption(%s, %s)"):format(quoted(element.attributes.name or ""), content(inlines))
end

local filter = {}

function filter.Cite(cite) return cite.content end

function filter.Span(span)
  if span.classes:includes "xref" then
    local to = span.attributes.to
    return inline("refer(%s, %s)", mark("place", to), mark(span.attributes.shows, to))
  elseif span.classes:includes "exhibit-source" then
    return inline("exhibit-label(%s)", quoted(span.content[1].text))
  elseif span.classes:includes "equation" then
    local number = quoted(span.attributes.number or "")
    return inline("formula(%s, %s, %s)", anchor(span.identifier), number, content(span.content))
  end
end

function filter.Link(link)
  if link.target:match "^%a[%w+.-]*:" then return nil end
  local page, label = link.target:match "^([^#]*)#?(.*)$"
  if label ~= "" or page:match "%.qmd$" then
    return inline("refer(%s, %s)", mark("place", label ~= "" and label or page), content(link.content))
  end
  if pandoc.utils.stringify(link.content) == page then return pandoc.Code(page) end
  return link.content .. pandoc.Inlines { inline("file-name(%s)", quoted(page)) }
end

function filter.Header(header)
  local number = quoted(header.attributes.number or "")
  return block("section(%s, %d, %s, %s)", anchor(header.identifier), header.level, number, content(header.content))
end

function filter.Div(div)
  if div.classes:includes "callout" then
    local title = div.content:remove(1).content
    return block("notice(%s, %s)[\n%s\n]", quoted(div.attributes.kind), content(title), write(div.content))
  elseif div.classes:includes "csl-entry" then
    return block("work(%s, %s)", anchor(div.identifier), content(pandoc.utils.blocks_to_inlines(div.content)))
  end
  return div.content
end

function filter.Figure(figure)
  local image = figure.content[1].content[1]
  if #figure.content > 1 or image.t ~= "Image" then return nil end
  local alt = image.attributes["fig-alt"] or pandoc.utils.stringify(image.caption)
  local path = image.src:gsub("%%(%x%x)", function(code) return string.char(tonumber(code, 16)) end)
  return block("chart(%s, %s, %s, %s)", anchor(figure.identifier), quoted(path), quoted(alt), caption(figure))
end

function filter.Table(tbl)
  return block("listing(%s, %s, %s)", anchor(tbl.identifier), caption(tbl), tables.arguments(tbl, write))
end

function filter.HorizontalRule() return block "line(length: 100%%, stroke: hairline)" end

return function(doc)
  doc = doc:walk {
    Span = function(span)
      if span.classes:includes "exhibit-source" then return filter.Span(span) end
    end,
  }
  return write(doc:walk(filter).blocks)
end
