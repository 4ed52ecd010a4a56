package vertical

import (
	"encoding/binary"
	"math"
	"slices"
	"sync/atomic"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Column is a column in memory, as the rank of each cell among the column's distinct values.
type Column struct {
	Values *vec.Vector // ascending, with no null
	Codes  []uint32    // a null's code is Null
	// Ends is set if the cells are the elements of lists. Row r has those from Ends[r-1] to Ends[r].
	Ends []uint32
}

// Null returns the code of null, which is the greatest.
func (c *Column) Null() uint32 { return uint32(c.Values.Len()) }

// Value returns the value that a code stands for.
func (c *Column) Value(code uint32) types.Value {
	if code == c.Null() {
		return types.Null
	}
	return c.Values.Value(int(code))
}

// Size returns the bytes that Encode left charged for the column.
func (c *Column) Size() int64 { return c.Values.Size() + 4*int64(len(c.Codes)+len(c.Ends)) }

// SortedRows returns the rows in ascending order of code, and otherwise in their own, and where each code's rows end.
func (c *Column) SortedRows() (rows, ends []uint32) {
	rows, ends = make([]uint32, len(c.Codes)), make([]uint32, c.Null()+1)
	for _, code := range c.Codes {
		ends[code]++
	}
	var total uint32
	for code, count := range ends {
		ends[code], total = total, total+count
	}
	for row, code := range c.Codes {
		rows[ends[code]] = uint32(row)
		ends[code]++
	}
	return rows, ends
}

// CheckSize fails if so many rows or cells cannot be numbered in 32 bits.
func CheckSize(n int) error {
	if n >= math.MaxInt32 {
		return sqlerr.New(sqlerr.LimitExceeded, "cannot mine or roll up more than %d rows or cells", math.MaxInt32-1)
	}
	return nil
}

// Encode reads some distinct columns of a table, on all threads, and returns them and the number of rows.
func Encode(t *task.Task, from table.Table, columns []int) ([]*Column, int, error) {
	return encode(t, from, columns, false)
}

// EncodeElements is Encode for the elements of one column of lists. A null list is empty.
func EncodeElements(t *task.Task, from table.Table, column int) (*Column, error) {
	columns, _, err := encode(t, from, []int{column}, true)
	if err != nil {
		return nil, err
	}
	return columns[0], nil
}

// piece is one batch of one column. Words are kept as they are, and bytes as codes in their worker's dictionary.
type piece struct {
	n      int
	words  *vec.Packed
	codes  []uint32
	worker int
	ends   []uint32
	first  int // the position of its first cell in the column
}

// gatherer collects one column.
type gatherer struct {
	cellType     types.Type
	lists        bool
	parts        [][]*piece
	dictionaries []*dictionary // one a worker
	elements     []*vec.Vector // one a worker
	memory       *budget.Account
}

const encoding = "coding a table's values"

func encode(t *task.Task, from table.Table, positions []int, lists bool) ([]*Column, int, error) {
	scan, err := from.Scan(t, table.Request{Columns: positions})
	if err != nil {
		return nil, 0, err
	}
	gatherers := make([]*gatherer, len(positions))
	for i, position := range positions {
		g := &gatherer{cellType: from.Columns()[position].Type, lists: lists, parts: make([][]*piece, scan.Parts()),
			dictionaries: make([]*dictionary, t.Threads), elements: make([]*vec.Vector, t.Threads),
			memory: t.Memory.Part()}
		if gatherers[i] = g; lists {
			g.cellType = g.cellType.Elem()
		}
		defer g.memory.Close()
	}
	var rows atomic.Int64
	err = t.Parallel(scan.Parts(), func(worker, part int) error {
		return scan.Read(part, func(b *vec.Batch) error {
			t.Report(task.Progress{Step: "reading", Facts: rows.Add(int64(b.N))})
			for i, g := range gatherers {
				if err := g.add(worker, part, b.Cols[i]); err != nil {
					return err
				}
			}
			return t.Err()
		})
	})
	if err == nil {
		err = CheckSize(int(rows.Load()))
	}
	if err != nil {
		return nil, 0, err
	}
	columns, share := make([]*Column, len(positions)), *t
	share.Threads = max(1, t.Threads/max(1, len(positions)))
	err = t.Parallel(len(columns), func(_, i int) (err error) {
		columns[i], err = gatherers[i].finish(&share)
		return err
	})
	return columns, int(rows.Load()), err
}

func (g *gatherer) add(worker, part int, cells *vec.Vector) error {
	p := &piece{worker: worker}
	if g.lists {
		cells, p.ends = g.flatten(worker, cells)
	}
	p.n, g.parts[part] = cells.Len(), append(g.parts[part], p)
	if g.cellType.IsWord() {
		p.words = vec.Pack(cells)
		return g.memory.Charge(p.words.Size()+4*int64(len(p.ends)), encoding)
	}
	if g.dictionaries[worker] == nil {
		g.dictionaries[worker] = newDictionary(g.cellType, g.memory)
	}
	p.codes = make([]uint32, p.n)
	if err := g.dictionaries[worker].codeAll(cells, p.codes); err != nil {
		return err
	}
	return g.memory.Charge(4*int64(p.n+len(p.ends)), encoding)
}

// flatten returns the elements of lists, and where each list ends.
func (g *gatherer) flatten(worker int, lists *vec.Vector) (*vec.Vector, []uint32) {
	if g.elements[worker] == nil {
		g.elements[worker] = vec.New(g.cellType)
	}
	out, ends := g.elements[worker], make([]uint32, lists.Len())
	out.Reset()
	for row := range ends {
		rest := lists.Bytes(row)
		if g.cellType.IsWord() && !out.HasNulls() {
			out.Words, rest = appendWords(out.Words, rest)
		}
		for len(rest) > 0 {
			var element types.Value
			element, rest = types.NextElement(g.cellType, rest)
			out.Append(element)
		}
		ends[row] = uint32(out.Len())
	}
	return out, ends
}

// appendWords is types.NextElement in bulk, for a list of words as far as its first null. It returns the rest.
func appendWords(words []int64, list []byte) ([]int64, []byte) {
	for ; len(list) > 8 && list[0] != 0; list = list[1+8:] {
		words = append(words, int64(binary.LittleEndian.Uint64(list[1:])))
	}
	return words, list
}

func (g *gatherer) finish(t *task.Task) (*Column, error) {
	defer g.memory.Close()
	pieces, cells, lists := slices.Concat(g.parts...), 0, 0
	g.parts = nil
	for _, p := range pieces {
		p.first, cells, lists = cells, cells+p.n, lists+len(p.ends)
	}
	if err := CheckSize(cells); err != nil {
		return nil, err
	}
	if err := t.Memory.Charge(4*int64(cells+lists), encoding); err != nil {
		return nil, err
	}
	c := &Column{Values: vec.New(g.cellType), Codes: make([]uint32, cells), Ends: make([]uint32, 0, lists)}
	for _, p := range pieces {
		for _, end := range p.ends {
			c.Ends = append(c.Ends, uint32(p.first)+end)
		}
	}
	rank := g.rankBytes
	if g.cellType.IsWord() {
		rank = g.rankWords
	}
	if err := rank(t, pieces, c); err != nil {
		return nil, err
	}
	return c, t.Memory.Charge(c.Values.Size(), encoding)
}
