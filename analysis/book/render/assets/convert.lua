-- Run by `pandoc lua`: reads chapters as JSON from standard input, and prints a line for each.
package.path = pandoc.path.join { pandoc.path.directory(arg[0]), "?.lua" } .. ";" .. package.path

local job = pandoc.json.decode(io.read "a", false)
local structure = require "structure"
local complete_citations = require "citations"
local writers = { html = require "to-html", typst = require "to-typst" }

-- The reader tries raw HTML and TeX at every word, even in a text that can have none.
local function read(text)
  local bare = text:gsub("\\%p", "")
  local html, tex = bare:find "<" and "" or "-raw_html", bare:find "\\" and "" or "-raw_tex"
  return pandoc.read(text, "markdown" .. html .. tex)
end

for _, chapter in ipairs(job.chapters) do
  chapter.doc, chapter.found = structure.analyse(read(chapter.text), chapter)
end
complete_citations(job.chapters, job.bibliography, job.cited)
for _, chapter in ipairs(job.chapters) do
  local found = chapter.found
  local result = { headings = found.headings, labels = found.labels, mentions = found.mentions }
  for _, format in ipairs(job.formats) do
    local text, anchors = writers[format](structure.visible(chapter.doc, found, format), chapter)
    result[format], result.anchors = text, anchors or result.anchors
  end
  print(pandoc.json.encode(result))
end
