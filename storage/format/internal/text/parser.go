package text

import (
	"bytes"
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// ErrRagged is the cause of the error for a row of another length than the first.
var ErrRagged = errors.New("the rows differ in length")

// parser is one worker's means of turning blocks into batches.
type parser struct {
	converter
	meter  budget.Meter
	buffer []byte
	cells  []cell
	words  []int64 // the columns of a block of integers, end to end
	views  []vec.Vector
	owned  []*vec.Vector

	// The result of parse, with an entry for each column of the table.
	batch    vec.Batch
	readings []reading
	found    []evidence
}

func newParser(account *budget.Account, options *Options, columns int) *parser {
	p := &parser{
		converter: converter{null: options.Null},
		meter:     budget.Meter{Account: account, What: "reading a text file"},
		views:     make([]vec.Vector, columns),
		batch:     vec.Batch{Cols: make([]*vec.Vector, columns)},
		readings:  make([]reading, columns),
		found:     make([]evidence, columns),
	}
	for range columns {
		p.owned = append(p.owned, new(vec.Vector))
	}
	return p
}

// charge brings the meter up to the memory that the parser holds, and is about to take.
func (p *parser) charge(more int) error {
	size := int64(more + cap(p.buffer) + cap(p.heap) + 8*cap(p.cells) + 8*cap(p.words))
	for _, v := range p.owned {
		size += v.Size()
	}
	return p.meter.Set(size)
}

// reserve makes the buffer at least size bytes long, with padding. It loses the contents.
func (p *parser) reserve(size int) error {
	if len(p.buffer) >= size+padding {
		return nil
	}
	p.buffer = nil
	if err := p.charge(size); err != nil {
		return err
	}
	p.buffer = make([]byte, size+padding)
	return nil
}

// prepend returns carried, followed by the n fresh bytes after the buffer's headroom.
func (p *parser) prepend(carried []byte, n int) ([]byte, error) {
	if len(carried) <= headroom {
		text := p.buffer[headroom-len(carried) : headroom+n]
		copy(text, carried)
		return text, nil
	}
	fresh := p.buffer[headroom:][:n]
	if size := len(carried) + n; len(p.buffer) < size+padding {
		if err := p.reserve(size + size/2); err != nil {
			return nil, err
		}
	}
	copy(p.buffer[len(carried):], fresh)
	copy(p.buffer, carried)
	return p.buffer[:len(carried)+n], nil
}

// parse reads the wanted columns of a block, widening any whose reading does not fit.
func (p *parser) parse(f *file, columns []*column, wanted []int, at span, text []byte) error {
	clear(p.found)
	for _, c := range wanted {
		p.readings[c] = columns[c].current()
	}
	if !f.baskets && p.parseIntegers(f, wanted, text) {
		return p.charge(0)
	}
	if !utf8.Valid(text) {
		return errNotUTF8
	}
	if f.baskets {
		return p.parseBaskets(f, columns[1], at, text)
	}
	if err := p.split(f, at, text); err != nil {
		return err
	}
	p.quotedNulls = f.quotesAll
	for _, c := range wanted {
		out := p.owned[c]
		if p.batch.Cols[c] = out; f.fields[c] < 0 || p.batch.N == 0 {
			out.Type = readingTypes[p.readings[c]]
			out.Repeat(types.Null, p.batch.N)
			continue
		}
		p.convertColumn(out, c, columns[c], &columnCells{text, p.cells[f.fields[c]:], f.width, p.batch.N})
	}
	return p.charge(0)
}

func (p *parser) convertColumn(out *vec.Vector, c int, column *column, in *columnCells) {
	for {
		var misfit int
		if p.found[c], misfit = p.convert(out, in, p.readings[c]); misfit < 0 {
			return
		}
		odd := in.at(misfit).in(in.text)
		wider := p.widen(odd, p.readings[c]+1, column.permitted)
		if wider == asText && column.typed {
			column.blame(view(odd))
		}
		p.readings[c] = column.advance(wider)
	}
}

// parseIntegers tries the fast path.
func (p *parser) parseIntegers(f *file, wanted []int, text []byte) bool {
	if len(text) == 0 || text[len(text)-1] != '\n' || p.null != nil || f.delimiter == '-' ||
		slices.ContainsFunc(wanted, func(c int) bool { return p.readings[c] != asInteger || f.fields[c] < 0 }) {
		return false
	}
	rows := bytes.Count(text, []byte{'\n'})
	if 2*rows*f.width > len(text) {
		return false
	}
	p.words = slices.Grow(p.words[:0], rows*f.width)[:rows*f.width]
	if !parseIntegers(p.words, text, rows, f.width, f.delimiter) {
		return false
	}
	p.batch.N = rows
	for _, c := range wanted {
		p.views[c] = vec.Vector{Type: types.Int8, Words: p.words[f.fields[c]*rows:][:rows:rows]}
		p.batch.Cols[c], p.found[c] = &p.views[c], valued
	}
	return true
}

// split fills p.cells with rows of exactly the file's width.
func (p *parser) split(f *file, at span, text []byte) error {
	s := splitter{text: text, delimiter: f.delimiter}
	cells, rows := p.cells[:0], 0
	for !s.done() {
		first, from := len(cells), s.at
		cells = s.row(cells)
		row := cells[first:]
		switch {
		case s.unclosed:
			return f.unclosedQuote(at.line + f.countLines(text[:from]))
		case row[0].from == row[0].to && isEmptyRow(row) && (p.null == nil || len(row) != f.width):
			cells = cells[:first]
			continue
		case len(row) == f.width:
		case len(row) < f.least && f.delimiter == '\t' && splitsIntoNumbers(&cells, first, text, from, f.width):
		case len(row) < f.least || filled(row) > f.width:
			return f.ragged(at.line+f.countLines(text[:from]), len(row))
		default:
			cells = append(cells[:first+min(len(row), f.width)], make([]cell, max(f.width-len(row), 0))...)
		}
		rows++
	}
	p.cells, p.batch.N = cells, rows
	return nil
}

// splitsIntoNumbers replaces the cells from first on, if the row at from is width numbers between blanks. Published
// lists of edges have the odd space in place of a tab.
func splitsIntoNumbers(cells *[]cell, first int, text []byte, from, width int) bool {
	if slices.ContainsFunc((*cells)[first:], cell.quoted) {
		return false // its quotes are gone from the text
	}
	s := splitter{text: text, delimiter: blanks, at: from}
	row := s.row(nil)
	isNumber := func(c cell) bool {
		_, _, ok := plainFloat(c.in(text), '.')
		return ok
	}
	if len(row) != width || !every(row, isNumber) {
		return false
	}
	*cells = append((*cells)[:first], row...)
	return true
}

func (s *source) unclosedQuote(line int64) error {
	return s.fault(sqlerr.BadFileFormat, line, "a quote is never closed")
}

func (f *file) ragged(line int64, cells int) error {
	return sqlerr.New(sqlerr.BadFileFormat, "file %q, line %d: %w: expected %d cells, found %d",
		f.Path, line, ErrRagged, f.least, cells).
		WithHint("Quote cells that hold the separator, set the delimiter or skip option, or use read_baskets.")
}
