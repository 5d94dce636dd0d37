-- Citations, a chapter at a time. Each chapter is given all the works that the book cites, so that
-- a work is named alike throughout.

-- Returns a function that completes a chapter, given what `structure.analyse` found in it.
return function(bibliography, keys)
  local works
  return function(doc, found)
    if not found.cites and not found.lists_works then return doc end
    if not works then
      local all = pandoc.read("@" .. table.concat(keys, " @")).blocks
      works = pandoc.utils.references(pandoc.Pandoc(all, { bibliography = bibliography }))
    end
    doc.meta = {
      references = works,
      nocite = pandoc.read("@*").blocks,
      lang = "en-GB",
      ["link-citations"] = true,
    }
    -- Suppressing the list would also drop the links to it, so it is removed afterwards.
    return pandoc.Pandoc(pandoc.utils.citeproc(doc).blocks):walk {
      Div = function(div)
        if not found.lists_works then return div.identifier == "refs" and {} or nil end
        if div.classes:includes "csl-entry" then found.labels:insert { div.identifier, "" } end
      end,
    }
  end
end
