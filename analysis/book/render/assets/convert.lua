-- Run by `pandoc lua`: reads chapters as JSON from standard input, and prints a line for each.
package.path = pandoc.path.join { pandoc.path.directory(arg[0]), "?.lua" } .. ";" .. package.path

local job = pandoc.json.decode(io.read "a", false)
local structure = require "structure"
local with_citations = require("citations")(job.bibliography, job.cited)
local writers = { html = require "to-html", typst = require "to-typst" }

for _, chapter in ipairs(job.chapters) do
  local doc, found = structure.analyse(pandoc.read(chapter.text, "markdown"), chapter)
  doc = with_citations(doc, found)
  local result = { headings = found.headings, labels = found.labels, mentions = found.mentions }
  for _, format in ipairs(job.formats) do
    local text, anchors = writers[format](structure.visible(doc, format), chapter)
    result[format], result.anchors = text, anchors or result.anchors
  end
  print(pandoc.json.encode(result))
end
