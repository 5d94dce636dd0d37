-- A chapter as Typst, in calls of the template's functions. References are left as marks, between
-- the control characters 2 and 3, for whoever knows the whole book to fill in.
local code, table_arguments = require "typst-code", require "tables"
local quoted, content = code.string, code.content

local function inline(call, ...)
  return pandoc.RawInline("typst", "#" .. call:format(...) .. ";")
end
local function block(call, ...) return pandoc.RawBlock("typst", "#" .. call:format(...)) end
local function item(call, ...) return block("placed(%s)", call:format(...)) end
local function mark(wanted, label) return ("\2%s:%s\3"):format(wanted, label) end

local function caption(element)
  local inlines = pandoc.utils.blocks_to_inlines(element.caption.long)
  if #inlines == 0 and not element.attributes.name then return "none" end
  return ("caption(%s, %s)"):format(quoted(element.attributes.name or ""), content(inlines))
end

local function exhibit_label(span)
  if span.classes:includes "exhibit-source" then
    return inline("exhibit-label(%s)", quoted(span.content[1].text))
  end
end

local function link(element)
  if element.target:match "^%a[%w+.-]*:" then return nil end
  local file, label = element.target:match "^([^#]*)#?(.*)$"
  if label ~= "" then
    return inline("refer(%s, %s)", mark("place", label), content(element.content))
  elseif file:match "%.qmd$" then
    return element.content
  end
  local text = pandoc.utils.stringify(element.content)
  if text == file or text == file:match "[^/]*$" then return pandoc.Code(file) end
  return element.content .. pandoc.Inlines { inline("file-name(%s)", quoted(file)) }
end

-- `anchor` records a label, and gives the code that names it.
local function filter(anchor)
  local convert = { Link = link, Cite = function(cite) return cite.content end }

  function convert.Span(span)
    if span.classes:includes "xref" then
      local to = span.attributes.to
      return inline("refer(%s, %s)", mark("place", to), mark(span.attributes.shows, to))
    elseif span.classes:includes "equation" then
      local number = quoted(span.attributes.number or "")
      return inline("formula(%s, %s, %s)", anchor(span), number, content(span.content))
    end
  end

  function convert.Header(header)
    local number, title = quoted(header.attributes.number or ""), content(header.content)
    return item("section(%s, %d, %s, %s)", anchor(header), header.level, number, title)
  end

  function convert.Div(div)
    if div.classes:includes "callout" then
      local kind, title = quoted(div.attributes.kind), content(div.content:remove(1).content)
      return item("notice(%s, %s, [\n%s\n\n])", kind, title, code.markup(div.content))
    elseif div.classes:includes "csl-entry" then
      local entry = pandoc.utils.blocks_to_inlines(div.content)
      return block("work(%s, %s)", anchor(div), content(entry))
    end
    return div.content
  end

  function convert.Figure(figure)
    local image = figure.content[1].content[1]
    if #figure.content > 1 or image.t ~= "Image" then return nil end
    local alt = image.attributes["fig-alt"] or pandoc.utils.stringify(image.caption)
    local path = image.src:gsub("%%(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end)
    return item("chart(%s, %s, %s, %s)", anchor(figure), quoted(path), quoted(alt), caption(figure))
  end

  function convert.Table(tbl)
    return item("listing(%s, %s, %s)", anchor(tbl), caption(tbl), table_arguments(tbl))
  end

  function convert.HorizontalRule() return block "line(length: 100%%, stroke: hairline)" end

  return convert
end

-- The items that flow.typ lays out: headings and exhibits, and the runs of prose between them.
local function items(blocks)
  local listed, run = {}, {}
  local function end_run()
    if #run > 0 then listed[#listed + 1] = "prose[\n" .. code.markup(run) .. "\n\n],\n" end
    run = {}
  end
  for _, element in ipairs(blocks) do
    local raw = element.t == "RawBlock"
    if raw and element.text:sub(1, #"#placed(") == "#placed(" then
      end_run()
      listed[#listed + 1] = element.text:sub(#"#placed(" + 1, -2) .. ",\n"
    elseif not raw or element.format == "typst" then
      run[#run + 1] = element
    end
  end
  end_run()
  return table.concat(listed)
end

return function(doc, chapter)
  local anchors, title = pandoc.List(), doc.blocks[1]
  if title.classes:includes "screen-only" then return "", anchors end
  local function anchor(element)
    if element.identifier == "" then return "none" end
    anchors:insert(chapter.name .. ":" .. element.identifier)
    return quoted(anchors[#anchors])
  end
  local call = "#chapter(about, (number: %s, title: %s, opens: %s), %s, %s, (\n%s))"
  local text = call:format(
    quoted(chapter.part.number),
    quoted(chapter.part.title),
    tostring(chapter.opens_part),
    quoted(title.attributes.number),
    quoted(pandoc.utils.stringify(title.content)),
    items(doc:walk({ Span = exhibit_label }):walk(filter(anchor)).blocks)
  )
  return code.written(text), anchors
end
