-- A table as a call of `data-table` in book.typ, for both renderers.
local tables = {}

local ALIGNMENTS = { AlignRight = "right", AlignCenter = "center" }
local CANDIDATES = 3

function tables.string(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("%c", " ") .. '"'
end

-- A cell as Typst code. Plain text, which nearly every cell is, needs no call of pandoc.
local function cell_code(blocks, write)
  local text = pandoc.utils.stringify(blocks)
  if #blocks == 0 then return '""', text end
  local plain = #blocks == 1 and blocks[1].t == "Plain"
  for _, inline in ipairs(plain and blocks[1].content or {}) do
    plain = plain and (inline.t == "Str" or inline.t == "Space")
  end
  return plain and tables.string(text) or "[#none;" .. write(blocks) .. "]", text
end

-- Keeps the few longest of a column's pieces, which Typst then measures.
local function consider(longest, code, length)
  if #longest == CANDIDATES and length <= longest[CANDIDATES].length then return end
  local place = #longest + 1
  for i = #longest, 1, -1 do
    if longest[i].code == code then return end
    if longest[i].length < length then place = i end
  end
  table.insert(longest, place, { code = code, length = length })
  longest[CANDIDATES + 1] = nil
end

local function array(longest)
  local codes = {}
  for i, piece in ipairs(longest) do codes[i] = piece.code .. "," end
  return "(" .. table.concat(codes) .. ")"
end

-- `write` turns blocks into Typst markup.
function tables.arguments(tbl, write)
  local simple = pandoc.utils.to_simple_table(tbl)
  local columns, head, rows = {}, {}, {}
  for i in ipairs(simple.aligns) do columns[i] = { words = {}, cells = {} } end

  local function read(row, measured)
    local codes = {}
    for i, blocks in ipairs(row) do
      local code, text = cell_code(blocks, write)
      codes[i] = code .. ","
      if measured then
        consider(columns[i].cells, code, utf8.len(text))
        if code:sub(1, 1) == "[" and #blocks[1].content == 1 and not text:find " %a+ " then
          consider(columns[i].words, code, utf8.len(text))
        else
          for word in text:gmatch "[^ ]+" do consider(columns[i].words, tables.string(word), utf8.len(word)) end
        end
      else
        local words = {}
        for word in text:gmatch "[^ ]+" do consider(words, tables.string(word), utf8.len(word)) end
        columns[i].heading = code:sub(1, 1) == "[" and #blocks[1].content == 1 and not text:find " %a+ "
          and "(" .. code .. ",)" or array(words)
      end
    end
    return table.concat(codes)
  end

  if pandoc.List(simple.headers):find_if(function(blocks) return #blocks > 0 end) then
    head = { read(simple.headers, false) }
  end
  for i, row in ipairs(simple.rows) do rows[i] = read(row, true) end
  for i, column in ipairs(columns) do
    columns[i] = ("(align: %s, share: %.4f, heading: %s, words: %s, cells: %s),"):format(
      ALIGNMENTS[simple.aligns[i]] or "left",
      simple.widths[i],
      column.heading or "()",
      array(column.words),
      array(column.cells)
    )
  end
  return ("(%s), (%s), (\n%s)"):format(table.concat(columns), table.concat(head), table.concat(rows, "\n"))
end

return tables
