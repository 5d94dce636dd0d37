-- Citations of several chapters in one run of citeproc, which is slow to start. It is given every
-- work of the bibliography, so that none is named differently for what other chapters cite.

local function processed(blocks, bibliography)
  local meta = {
    bibliography = bibliography,
    nocite = pandoc.read("@*").blocks,
    lang = "en-GB",
    ["link-citations"] = true,
  }
  -- Suppressing the list of works would also drop the links to it.
  return pandoc.utils.citeproc(pandoc.Pandoc(blocks, meta)).blocks
end

-- Completes the `doc` of each chapter, given what `structure.analyse` has `found` in it. A list
-- of works has those of `keys`.
return function(chapters, bibliography, keys)
  local blocks, places, wanted = pandoc.Blocks {}, {}, false
  for _, chapter in ipairs(chapters) do
    wanted = wanted or chapter.found.lists_works or #chapter.found.cites > 0
    for _, cite in ipairs(chapter.found.cites) do
      local key = tostring(cite)
      if not places[key] then
        blocks:insert(pandoc.Plain { cite })
        places[key] = #blocks
      end
    end
  end
  if not wanted then return end
  local count = #blocks
  blocks = processed(blocks, bibliography)
  for _, chapter in ipairs(chapters) do
    local found, filter = chapter.found, { traverse = "topdown" }
    function filter.Cite(cite) return blocks[places[tostring(cite)]].content, false end
    function filter.Div(div)
      if div.identifier ~= "refs" or not blocks[count + 1] then return nil end
      local listed = blocks[count + 1]:clone()
      listed.content = listed.content:filter(function(entry)
        return pandoc.List.includes(keys, entry.identifier:sub(#"ref-" + 1))
      end)
      for _, entry in ipairs(listed.content) do found.labels:insert { entry.identifier, "" } end
      return listed, false
    end
    if found.lists_works or #found.cites > 0 then chapter.doc = chapter.doc:walk(filter) end
  end
end
