package text

import (
	"bytes"
	"errors"

	"github.com/dealdb/dealdb/internal/types"
)

// errLateComma says that a basket file has a comma beyond the sample, so that reading must start again.
var errLateComma = errors.New("a comma beyond the sample")

// basketDelimiter returns what separates the items in a sample.
func basketDelimiter(sample []byte) byte {
	for _, delimiter := range []byte(",;|") {
		if bytes.IndexByte(sample, delimiter) >= 0 {
			return delimiter
		}
	}
	// Between tabs, spaces belong to the items' names, unless there are no names.
	if bytes.IndexByte(sample, '\t') >= 0 && len(bytes.Trim(sample, "0123456789 \t\r\n")) > 0 {
		return '\t'
	}
	return blanks
}

// parseBaskets reads a block as the columns id and items.
func (p *parser) parseBaskets(f *file, items *column, at span, text []byte) error {
	if f.watchForCommas && bytes.IndexByte(text, ',') >= 0 {
		return errLateComma
	}
	ids, lists := p.owned[0], p.owned[1]
	ids.Type = types.Int8
	ids.Reset()
	var ends []int
	s, cells := splitter{text: text, delimiter: f.delimiter}, p.cells[:0]
	for line := at.line; !s.done(); {
		first, from := len(cells), s.at
		if cells = s.row(cells); s.unclosed {
			return f.unclosedQuote(line)
		}
		if filled(cells[first:]) > 0 {
			ids.AppendWord(line)
			ends = append(ends, len(cells))
		}
		line += f.countLines(text[from:min(s.at, len(text))])
	}
	p.cells, p.readings[1] = cells, items.current()
	if p.readings[1] == asInteger && !p.gatherItems(text, ends, types.Int8) {
		p.readings[1] = items.advance(asText)
	}
	if p.readings[1] == asText {
		p.gatherItems(text, ends, types.Text)
	}
	p.batch.N, p.batch.Cols[0], p.batch.Cols[1] = len(ends), ids, lists
	return p.charge(0)
}

// gatherItems makes a list of the cells before each end, and reports whether they are all of the element type.
func (p *parser) gatherItems(text []byte, ends []int, element types.Type) bool {
	lists, from := p.owned[1], 0
	lists.Type = types.ArrayOf(element)
	lists.Reset()
	for _, end := range ends {
		heap := lists.Heap
		for _, c := range p.cells[from:end] {
			if c.empty() {
				continue
			}
			item := types.Value{Bytes: c.in(text)}
			if element.IsWord() {
				var ok bool
				if item.Word, ok = plainInteger(item.Bytes); !ok {
					return false
				}
			}
			heap = types.AppendElement(heap, element, item)
		}
		lists.EndValue(heap)
		from = end
	}
	return true
}
