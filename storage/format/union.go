package format

import (
	"math"
	"slices"
	"sort"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage/format/internal/disk"
	"github.com/dealdb/dealdb/storage/format/internal/naming"
	"github.com/dealdb/dealdb/storage/format/internal/text"
)

// union is the rows of several files, whose columns are matched by name.
type union struct {
	columns []types.Column
	pieces  []piece
	info    table.Info
}

// piece is one file of a union.
type piece struct {
	table.Table
	path   string
	inputs []input // for each column of the union
}

// input says where a piece gets a column: from one of its own or, if own is negative, from a constant.
type input struct {
	own      int
	constant types.Value
}

// unite returns the rows of the members' tables as one table, and whether they all have its columns.
func unite(members []member, tables []table.Table) (united table.Table, uniform bool) {
	columns := tables[0].Columns()
	uniform = !slices.ContainsFunc(members, func(m member) bool { return len(m.keys) > 0 }) &&
		!slices.ContainsFunc(tables, func(t table.Table) bool { return !slices.Equal(t.Columns(), columns) })
	if uniform && len(tables) == 1 {
		return tables[0], true
	}
	u := &union{info: table.Info{Version: new(byte), Resident: true}}
	var chunks []*table.Chunk
	inMemory := uniform
	for i, t := range tables {
		u.pieces = append(u.pieces, piece{Table: t, path: members[i].Path})
		u.info.Rows, u.info.Resident = u.info.Rows+t.Info().Rows, u.info.Resident && t.Info().Resident
		if memory, ok := t.(*table.Memory); ok {
			chunks = append(chunks, memory.Chunks()...)
		} else {
			inMemory = false
		}
	}
	if inMemory {
		return table.NewMemory(columns, chunks), true
	}
	u.matchColumns(members)
	return u, uniform
}

func (u *union) matchColumns(members []member) {
	var names naming.Union
	own, keys := make([][]int, len(u.pieces)), make([][]int, len(u.pieces))
	for i, p := range u.pieces {
		var list []string
		for _, c := range p.Columns() {
			list = append(list, c.Name)
		}
		own[i] = names.Add(list)
	}
	for i, m := range members {
		for _, key := range m.keys {
			keys[i] = append(keys[i], names.Add([]string{key.name})[0])
		}
	}
	for _, name := range names.List {
		u.columns = append(u.columns, types.Column{Name: name, Type: types.Unknown})
	}
	for i := range u.pieces {
		p := &u.pieces[i]
		p.inputs = slices.Repeat([]input{{-1, types.Null}}, len(u.columns))
		for place, c := range own[i] {
			if !hasNoValues(p.Table, place) {
				p.inputs[c].own = place
				u.columns[c].Type = commonType(u.columns[c].Type, p.Columns()[place].Type)
			}
		}
	}
	u.addPartitionKeys(members, keys)
	for c := range u.columns {
		if u.columns[c].Type == types.Unknown {
			u.columns[c].Type = types.Text
		}
	}
}

// hasNoValues reports whether a file gives a column no type, as writers do when all its values are null.
func hasNoValues(t table.Table, column int) bool {
	untyped, ok := t.(interface{ Untyped(column int) bool })
	return ok && untyped.Untyped(column)
}

// addPartitionKeys gives each key's value to the pieces that have no such column of their own.
func (u *union) addPartitionKeys(members []member, places [][]int) {
	cells := map[int][]string{}
	for i, m := range members {
		for k, c := range places[i] {
			if cells[c] == nil {
				cells[c] = make([]string, len(members))
			}
			if u.pieces[i].inputs[c].own < 0 {
				cells[c][i] = m.keys[k].value
			}
		}
	}
	for c, list := range cells {
		if slices.Max(list) == "" {
			continue
		}
		t := commonType(u.columns[c].Type, text.Infer(list))
		values, ok := parseKeys(t, list)
		if !ok {
			t = types.Text
			values, _ = parseKeys(t, list)
		}
		u.columns[c].Type = t
		for i, value := range values {
			u.pieces[i].inputs[c].constant = value
		}
	}
}

func parseKeys(t types.Type, cells []string) (values []types.Value, ok bool) {
	values = slices.Repeat([]types.Value{types.Null}, len(cells))
	for i, cell := range cells {
		var err error
		if cell != "" {
			if values[i], err = codec.ParseText(t, cell, nil); err != nil {
				return values, false
			}
		}
	}
	return values, true
}

// commonType returns a type that holds the values of both. Text holds anything.
func commonType(a, b types.Type) types.Type {
	if a == types.Unknown || a == b {
		return b
	}
	common, err := fn.CommonType("files", a, b)
	switch {
	case err != nil:
		return types.Text
	case common.Kind == types.KindFloat4: // too narrow for the integer or numeric on the other side
		common.Kind = types.KindFloat8
	}
	return common.Base()
}

func (u *union) Columns() []types.Column { return u.columns }

func (u *union) Info() table.Info { return u.info }

func (u *union) Stats(column int) table.Stats {
	t := u.columns[column].Type
	all := table.Stats{NoNulls: true, Bounded: t.IsOrdinal(), Min: math.MaxInt64, Max: math.MinInt64}
	for _, p := range u.pieces {
		in := p.inputs[column]
		stats := table.Stats{NoNulls: !in.constant.Null, Bounded: true, Min: in.constant.Word, Max: in.constant.Word}
		if p.Info().Rows == 0 && p.Info().Resident {
			continue
		}
		if in.own >= 0 {
			stats = p.Stats(in.own)
			stats.Bounded = stats.Bounded && types.Alike(p.Columns()[in.own].Type, t)
		}
		all.NoNulls, all.Bounded = all.NoNulls && stats.NoNulls, all.Bounded && stats.Bounded
		all.Min, all.Max = min(all.Min, stats.Min), max(all.Max, stats.Max)
		all.Distinct = max(all.Distinct, stats.Distinct)
	}
	all.Bounded = all.Bounded && all.Min <= all.Max
	return all
}

func (u *union) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	var (
		pieces []*piece
		scans  []table.Scan
		ends   []int // of each scan's parts
		parts  int
	)
	for i := range u.pieces {
		p := &u.pieces[i]
		own, possible := p.translate(u.columns, request)
		if !possible {
			continue
		}
		scan, err := p.Scan(t, own)
		if err != nil {
			return nil, err
		}
		parts += scan.Parts()
		pieces, scans, ends = append(pieces, p), append(scans, scan), append(ends, parts)
	}
	return table.Parts(parts, func(part int, emit func(*vec.Batch) error) error {
		i := sort.SearchInts(ends, part+1)
		return scans[i].Read(part-ends[i]+scans[i].Parts(), pieces[i].adapter(u.columns, request.Columns, emit))
	}), nil
}

// translate returns a request in the piece's own terms, unless its constants rule out every row.
func (p *piece) translate(columns []types.Column, request table.Request) (own table.Request, possible bool) {
	for _, r := range request.Ranges {
		in, t := p.inputs[r.Column], columns[r.Column].Type
		switch {
		case in.own >= 0:
			if types.Alike(p.Columns()[in.own].Type, t) {
				own.Ranges = append(own.Ranges, table.Range{Column: in.own, Low: r.Low, High: r.High})
			}
		case in.constant.Null, !r.Low.Null && types.Compare(t, in.constant, r.Low) < 0,
			!r.High.Null && types.Compare(t, in.constant, r.High) > 0:
			return own, false
		}
	}
	for _, c := range request.Columns {
		if in := p.inputs[c]; in.own >= 0 {
			own.Columns = append(own.Columns, in.own)
		}
	}
	return own, true
}

// adapter turns the batches of a translated request into those that were asked for.
func (p *piece) adapter(columns []types.Column, wanted []int, emit func(*vec.Batch) error) func(*vec.Batch) error {
	out, scratch := &vec.Batch{Cols: make([]*vec.Vector, len(wanted))}, make([]vec.Vector, len(wanted))
	return func(b *vec.Batch) error {
		own := b.Cols
		for i, c := range wanted {
			in, t, v := p.inputs[c], columns[c].Type, &scratch[i]
			if out.Cols[i], v.Type = v, t; in.own < 0 {
				if v.Len() != b.N {
					v.Repeat(in.constant, b.N)
				}
				continue
			}
			from := own[0]
			if own = own[1:]; types.Alike(from.Type, t) {
				v.View(from, 0, b.N)
				v.Type = t
			} else if err := convert(v, from); err != nil {
				return disk.File{Path: p.path}.Corrupt(err)
			}
		}
		out.N = b.N
		return emit(out)
	}
}

// convert resets out to the values of in, as the wider type that out has.
func convert(out, in *vec.Vector) error {
	out.Reset()
	var text []byte
	for row := range in.Len() {
		if in.IsNull(row) {
			out.AppendNull()
			continue
		}
		text = codec.AppendText(text[:0], in.Type, in.Value(row), nil)
		if err := codec.AppendParsed(out, string(text), nil); err != nil {
			return err
		}
	}
	return nil
}
