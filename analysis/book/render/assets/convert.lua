-- Run by `pandoc lua`: reads chapters as JSON from standard input, and prints a line of JSON for each.
package.path = pandoc.path.join { pandoc.path.directory(arg[0]), "?.lua" } .. ";" .. package.path

local structure = require "structure"
local writers = { html = require "to-html", typst = require "to-typst" }
local job = pandoc.json.decode(io.read "a", false)

-- Every chapter is given all the works that the book cites, so that each is named alike throughout.
local works
local function with_citations(doc, lists_them)
  if not works then
    local keys = pandoc.read("@" .. table.concat(job.cited, " @")).blocks
    works = pandoc.utils.references(pandoc.Pandoc(keys, { bibliography = job.bibliography }))
  end
  doc.meta = {
    references = works,
    nocite = pandoc.read("@*").blocks,
    lang = "en-GB",
    ["link-citations"] = true,
    ["suppress-bibliography"] = not lists_them,
  }
  return pandoc.Pandoc(pandoc.utils.citeproc(doc).blocks)
end

for _, chapter in ipairs(job.chapters) do
  local doc, found = structure.analyse(pandoc.read(chapter.text, "markdown"), chapter)
  if found.cites or found.lists_works then
    doc = with_citations(doc, found.lists_works)
  end
  local result = { headings = found.headings, labels = found.labels, mentions = found.mentions }
  for _, format in ipairs(job.formats) do
    result[format] = writers[format](structure.visible(doc, format), chapter)
  end
  print(pandoc.json.encode(result))
end
