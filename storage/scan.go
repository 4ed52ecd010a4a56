package storage

import (
	"context"
	"math"
	"path/filepath"
	"slices"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// storedTable presents a table's segments as one table.Table.
type storedTable struct {
	store    *Store
	relation *Relation
	columns  []types.Column
	numbered bool // the last column is the position
}

func newStoredTable(store *Store, r *Relation, numbered bool) *storedTable {
	columns := r.Shape()
	if numbered {
		columns = append(columns, types.Column{Name: PositionColumn, Type: types.Int8})
	}
	return &storedTable{store, r, columns, numbered}
}

func (s *storedTable) Columns() []types.Column { return s.columns }

func (s *storedTable) Info() table.Info {
	rows := s.relation.rows
	// Only rows that will never move to a file are sure to come in the same parts every time.
	resident := s.store.disk == nil || s.relation.Temporary()
	return table.Info{Rows: rows.count, Version: contentsID{rows.id, s.numbered}, Resident: resident}
}

// ParquetFiles implements table.Parquet.
func (s *storedTable) ParquetFiles() (paths []string) {
	for _, seg := range s.relation.rows.segments {
		if s.numbered || seg.memory.Load() != nil {
			return nil
		}
		path, err := filepath.Abs(s.store.disk.dataPath(seg.file))
		if err != nil {
			return nil
		}
		paths = append(paths, path)
	}
	return paths
}

func (s *storedTable) Stats(column int) table.Stats {
	r := s.relation
	if column == len(r.Columns) {
		return table.Stats{NoNulls: true, Bounded: r.rows.count > 0, Max: r.rows.count - 1, Distinct: r.rows.count}
	}
	stats := table.Stats{NoNulls: true, Bounded: r.rows.count > 0, Min: math.MaxInt64, Max: math.MinInt64}
	t := task.Unlimited(context.Background())
	for _, seg := range r.rows.segments {
		rows, err := s.store.open(t, r, seg)
		if err != nil {
			return table.Stats{} // the scan will report it
		}
		part := rows.Stats(column)
		stats.NoNulls, stats.Bounded = stats.NoNulls && part.NoNulls, stats.Bounded && part.Bounded
		stats.Min, stats.Max = min(stats.Min, part.Min), max(stats.Max, part.Max)
	}
	if !stats.Bounded {
		stats.Min, stats.Max = 0, 0
	}
	stats.NoNulls = stats.NoNulls || r.Columns[column].NotNull
	for _, index := range r.Indexes {
		if index.Unique && slices.Equal(index.Columns, []int{r.Columns[column].Number}) {
			stats.Distinct = r.rows.count
		}
	}
	return stats
}

func (s *storedTable) Scan(t *task.Task, request table.Request) (table.Scan, error) {
	r := s.relation
	position := slices.Index(request.Columns, len(r.Columns))
	own := table.Request{
		Columns: slices.DeleteFunc(slices.Clone(request.Columns), func(c int) bool { return c == len(r.Columns) }),
		Ranges: slices.DeleteFunc(slices.Clone(request.Ranges), func(bound table.Range) bool {
			return bound.Column == len(r.Columns)
		}),
	}
	var all joinedScan
	for i, seg := range r.rows.segments {
		rows, err := s.store.open(t, r, seg)
		if err != nil {
			return nil, err
		}
		if position >= 0 {
			all.add(numberedScan(t, rows, own, position, r.rows.starts[i]))
			continue
		}
		scan, err := rows.Scan(t, own)
		if err != nil {
			return nil, err
		}
		all.add(scan)
	}
	return &all, nil
}

// numberedScan reads a segment with its rows' positions as the given column. Rows are counted as they pass, so it
// skips all of them or none.
func numberedScan(t *task.Task, rows table.Table, request table.Request, column int, start int64) table.Scan {
	return table.Parts(1, func(_ int, emit func(*vec.Batch) error) error {
		for _, r := range request.Ranges {
			stats := rows.Stats(r.Column)
			if stats.Bounded && (!r.Low.Null && stats.Max < r.Low.Word || !r.High.Null && stats.Min > r.High.Word) {
				return nil
			}
		}
		positions := vec.New(types.Int8)
		var out vec.Batch
		return eachRow(t, rows, request.Columns, func(b *vec.Batch, first int) error {
			words := positions.Resize(b.N)
			for i := range words {
				words[i] = start + int64(first+i)
			}
			out.N, out.Cols = b.N, slices.Insert(append(out.Cols[:0], b.Cols...), column, positions)
			return emit(&out)
		})
	})
}

// joinedScan is several scans, one after another.
type joinedScan struct {
	scans []table.Scan
	ends  []int // the number of parts up to each scan's end
}

func (s *joinedScan) add(scan table.Scan) {
	s.scans, s.ends = append(s.scans, scan), append(s.ends, s.Parts()+scan.Parts())
}

func (s *joinedScan) Parts() int {
	if len(s.ends) == 0 {
		return 0
	}
	return s.ends[len(s.ends)-1]
}

func (s *joinedScan) Read(part int, emit func(*vec.Batch) error) error {
	i, _ := slices.BinarySearch(s.ends, part+1)
	return s.scans[i].Read(part-(s.ends[i]-s.scans[i].Parts()), emit)
}
