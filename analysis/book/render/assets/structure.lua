-- The Quarto features that the book uses, whatever the format: numbers, references and callouts.
local structure = {}

local NAMES = { fig = "Figure", tbl = "Table", sec = "Section", eq = "Equation" }
local NO_BREAK = "\u{a0}"
local DEEPEST_NUMBERED = 3
local SPACES = { Space = true, SoftBreak = true }
local HTML = pandoc.WriterOptions { wrap_text = "none", html_math_method = "mathml" }
local FORMATS = { html = { html = true }, typst = { typst = true, pdf = true } }

local function kind_of(label)
  local kind = label:match "^(%l+)%-"
  return NAMES[kind] and kind
end

-- A callout becomes a Div of class "callout" whose first block is its title. `filter` is what the
-- rest of it has been through.
local function callout(div, filter)
  local class = div.classes:find_if(function(name) return name:match "^callout%-%l+$" end)
  if not class then return nil end
  local kind = class:sub(#"callout-" + 1)
  local title = pandoc.Inlines(kind:sub(1, 1):upper() .. kind:sub(2))
  if div.attributes.title then
    title = pandoc.utils.blocks_to_inlines(pandoc.read(div.attributes.title).blocks):walk(filter)
  elseif div.content[1] and div.content[1].t == "Header" then
    title = div.content:remove(1).content
  end
  div.content:insert(1, pandoc.Plain(title))
  return pandoc.Div(div.content, { id = div.identifier, class = "callout " .. class, kind = kind })
end

-- A reference becomes an empty Span of class "xref", since its number may be in another chapter.
local function reference(cite, found)
  local inlines = pandoc.Inlines {}
  for _, citation in ipairs(cite.citations) do
    local label = citation.id:gsub("^%u", string.lower)
    if not kind_of(label) then
      found.cites:insert(cite)
      return nil
    end
    local bare = citation.mode == "SuppressAuthor" or #citation.prefix > 0
    if #inlines > 0 then inlines:extend { pandoc.Str ",", pandoc.Space() } end
    inlines:extend(citation.prefix)
    if #citation.prefix > 0 then inlines:insert(pandoc.Str(NO_BREAK)) end
    local shows = bare and "number" or "name"
    inlines:insert(pandoc.Span({}, { class = "xref", to = label, shows = shows }))
    inlines:extend(citation.suffix)
    found.mentions:insert(label)
  end
  return inlines
end

local function unlinked_html(inlines)
  local marked = inlines:find_if(function(it) return it.t ~= "Str" and it.t ~= "Space" end)
  local text = pandoc.utils.stringify(inlines)
  if not marked and not text:find "[&<>]" then return text end
  local bare = inlines:walk {
    Link = function(link) return link.content end,
    Note = function() return {} end,
  }
  return pandoc.write(pandoc.Pandoc { pandoc.Plain(bare) }, "html", HTML)
end

local function letters(place)
  if place == 0 then return "" end
  return letters((place - 1) // 26) .. string.char(("A"):byte() + (place - 1) % 26)
end

-- Gives headings, figures, tables and equations a "number" attribute, and records their labels.
local function numbering(chapter, found)
  local place, appendix = math.tointeger(chapter.place), chapter.part.appendix
  local own = (appendix or place == 0) and letters(place) or tostring(place)
  local counts, sections = { fig = 0, tbl = 0, eq = 0 }, { own }

  local function next_number(kind, label)
    counts[kind] = counts[kind] + 1
    local number = (own ~= "" and own .. "." or "") .. counts[kind]
    found.labels:insert { label, NAMES[kind] .. NO_BREAK .. number }
    return number
  end

  local function exhibit(kind)
    return function(element)
      if kind_of(element.identifier) ~= kind then return nil, false end
      element.attributes.name = NAMES[kind] .. NO_BREAK .. next_number(kind, element.identifier)
      return element, false
    end
  end

  local function section_number(header)
    local level = header.level
    if level == 1 then return own end
    if own == "" or level > DEEPEST_NUMBERED or header.classes:includes "unnumbered" then
      return ""
    end
    for above = 2, level do sections[above] = sections[above] or 0 end
    sections[level], sections[level + 1] = sections[level] + 1, nil
    return table.concat(sections, ".", 1, level)
  end

  local function heading(header)
    local number, text = section_number(header), pandoc.utils.stringify(header.content)
    local name = header.level > 1 and "Section" or appendix and "Appendix" or "Chapter"
    if header.identifier == "" then header.identifier = "section-" .. #found.headings end
    header.attributes.number = number
    found.labels:insert { header.identifier, number ~= "" and name .. NO_BREAK .. number or text }
    found.headings:insert {
      level = header.level,
      number = number,
      label = header.identifier,
      text = text,
      html = unlinked_html(header.content),
    }
    return header, false
  end

  -- A displayed formula becomes a Span of class "equation", which takes the label that follows it.
  local function equations(block)
    local inlines, changed = block.content, false
    for i, inline in ipairs(inlines) do
      if inline.t == "Math" and inline.mathtype == "DisplayMath" then
        local span, j = pandoc.Span({ inline }, { class = "equation" }), i + 1
        if inlines[j] and SPACES[inlines[j].t] then j = j + 1 end
        local label = inlines[j] and inlines[j].t == "Str" and inlines[j].text:match "^{#(eq%-.-)}$"
        if label then
          span.identifier, span.attributes.number = label, next_number("eq", label)
          for _ = i + 1, j do inlines:remove(i + 1) end
        end
        inlines[i], changed = span, true
      end
    end
    if not changed then return nil, false end
    block.content = inlines
    return block, false
  end

  return {
    traverse = "topdown",
    Header = heading,
    Figure = exhibit "fig",
    Table = exhibit "tbl",
    Para = equations,
    Plain = equations,
  }
end

-- `chapter` has a name, a place among the numbered chapters (0 for none), a part and `opens_part`.
function structure.analyse(doc, chapter)
  local found = {}
  for list in ("headings labels mentions cites"):gmatch "%a+" do found[list] = pandoc.List() end
  local function cite(element) return reference(element, found) end
  local function note_formats(element)
    found.varies = found.varies or table.concat(element.classes, " "):find "content%-" ~= nil
  end
  doc = doc:walk {
    Cite = cite,
    Span = note_formats,
    Div = function(div)
      note_formats(div)
      found.lists_works = found.lists_works or div.identifier == "refs"
      return callout(div, { Cite = cite, Span = note_formats })
    end,
  }
  return doc:walk(numbering(chapter, found)), found
end

-- The document without what is meant for another format.
function structure.visible(doc, found, format)
  if not found.varies then return doc end
  local function choose(element)
    local shown = element.classes:includes "content-visible"
    if not shown and not element.classes:includes "content-hidden" then return nil end
    local when, unless = element.attributes["when-format"], element.attributes["unless-format"]
    local names = FORMATS[format]
    local applies = (not when or names[when] == true) and not names[unless or ""]
    return applies == shown and element.content or {}
  end
  return doc:walk { Div = choose, Span = choose }
end

return structure
