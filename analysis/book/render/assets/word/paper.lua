-- Pandoc's filter for the decision paper in Word: numbers, references, pictures and signature lines.
local assets = pandoc.path.directory(pandoc.path.directory(PANDOC_SCRIPT_FILE))
package.path = pandoc.path.join { assets, "?.lua" } .. ";" .. package.path
local structure = require "structure"

local CELL = [[<w:tc><w:tcPr><w:tcW w:w="%d" w:type="dxa"/>%s</w:tcPr><w:p><w:pPr>
<w:pStyle w:val="%s"/></w:pPr><w:r><w:t>%s</w:t></w:r></w:p></w:tc>]]
local SIDE = '<w:%s w:val="single" w:sz="4" w:color="5B6570"/>'
local WIDTHS = { 1460, 2200, 2200, 2200, 1300 }

local function words(list)
  local found = pandoc.List()
  for word in list:gmatch "[^;]+" do found:insert(word) end
  return found
end

local function signatures(div)
  local rows, columns = pandoc.List(), pandoc.List()
  local function add(cells)
    rows:insert('<w:tr><w:trPr><w:cantSplit/><w:trHeight w:val="620"/></w:trPr>' .. cells .. "</w:tr>")
  end
  add(CELL:format(9360, '<w:gridSpan w:val="5"/>', "Field", "Conditions and remarks"))
  for _, role in ipairs(words(div.attributes.roles)) do
    local cells = CELL:format(WIDTHS[1], '<w:vAlign w:val="center"/>', "Role", role)
    for i, field in ipairs(words(div.attributes.fields)) do
      cells = cells .. CELL:format(WIDTHS[i + 1], "", "Field", field)
    end
    add(cells)
  end
  for _, width in ipairs(WIDTHS) do columns:insert(('<w:gridCol w:w="%d"/>'):format(width)) end
  local sides = words("top;left;bottom;right;insideH;insideV"):map(function(s) return SIDE:format(s) end)
  local grid = '<w:tbl><w:tblPr><w:tblW w:w="9360" w:type="dxa"/><w:tblBorders>%s</w:tblBorders>'
    .. '<w:tblLayout w:type="fixed"/></w:tblPr><w:tblGrid>%s</w:tblGrid>%s</w:tbl>'
  local boxes = words(div.attributes.choices):map(function(choice) return "☐ " .. choice end)
  return {
    pandoc.Para { pandoc.Str(table.concat(boxes, "\u{2003}\u{2003}")) },
    pandoc.RawBlock("openxml", grid:format(table.concat(sides), table.concat(columns), table.concat(rows))),
  }
end

local function styled(name, blocks) return pandoc.Div(blocks, { ["custom-style"] = name }) end

local function numbered(exhibit)
  local first = exhibit.caption.long[1]
  first.content = pandoc.Inlines { pandoc.Strong(exhibit.attributes.name), " " } .. first.content
  return exhibit
end

function Pandoc(doc)
  local analysed, found = structure.analyse(doc, { place = 0, part = {} })
  local names = {}
  for _, label in ipairs(found.labels) do names[label[1]] = label[2] end
  local blocks = analysed:walk {
    Span = function(span) return names[span.attributes.to] and pandoc.Str(names[span.attributes.to]) end,
  }:walk {
    Image = function(image)
      local source = image.src:gsub("%.svg$", ".png")
      return pandoc.Image({ pandoc.Str(image.attributes["fig-alt"]) }, source, "", { width = "6.2in" })
    end,
    Figure = numbered,
    Table = function(tbl)
      for _, column in ipairs(tbl.colspecs) do column[2] = column[2] or 1 / #tbl.colspecs end
      return numbered(tbl)
    end,
    Header = function(header)
      header.level = header.level - 1
      return header
    end,
    Div = function(div) return div.classes:includes "signatures" and signatures(div) or nil end,
  }.blocks
  local title = blocks:remove(1).content
  -- The last section, the sign-off, stays on one page.
  for i = #blocks, 1, -1 do
    if blocks[i].t == "Header" then break end
    if blocks[i].t == "Para" then blocks[i] = styled("Sign-off", { blocks[i] }) end
  end
  return pandoc.Pandoc(blocks, { title = title, lang = "en-GB" })
end
