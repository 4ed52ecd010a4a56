package storage

import (
	"slices"
	"strings"

	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Change gathers deletions and insertions; an update is one of each. It is not safe for concurrent use.
//
// A position is a row's place, from 0, in the table as it was when the change began: see Snapshot.Numbered.
type Change struct {
	task     *task.Task
	tx       *Tx
	relation *Relation
	out      *builder
	deleted  map[int]*deletions // by segment
	unique   []*uniqueCheck     // by place in Indexes; nil for an index that needs no check
	decoded  map[int]*table.Memory
	scratch  *vec.Batch
}

type deletions struct {
	rows  rowSet
	count int
}

// Change starts one statement's changes to a table. They are invisible until Apply; one that is given up needs no
// clean-up. It fails with 42809 for a view or a file.
func (tx *Tx) Change(t *task.Task, oid uint32) (*Change, error) {
	r, err := tx.writableTable(t, oid)
	if err != nil {
		return nil, err
	}
	c := &Change{task: t, tx: tx, relation: r, out: newBuilder(t, tx, r), deleted: map[int]*deletions{}}
	c.unique = make([]*uniqueCheck, len(r.Indexes))
	for i, index := range r.Indexes {
		if index.Unique {
			c.unique[i] = newUniqueCheck(c, index)
		}
	}
	return c, nil
}

// AssignsOnly promises that each inserted row replaces a deleted one, and differs from it only in the columns at the
// given positions. Unique keys that have none of those then need no check, and Conflict cannot be asked about them.
func (c *Change) AssignsOnly(positions []int) {
	assigned := func(position int) bool { return slices.Contains(positions, position) }
	for i, check := range c.unique {
		if check != nil && !slices.ContainsFunc(check.positions, assigned) {
			c.unique[i] = nil
		}
	}
}

// Delete removes rows. It returns the indexes in positions of those that were not removed already.
func (c *Change) Delete(positions []int64) []int32 {
	rows := c.relation.rows
	fresh := make([]int32, 0, len(positions))
	for i, position := range positions {
		segment, row := rows.locate(position)
		d := c.deleted[segment]
		if d == nil {
			d = &deletions{rows: newRowSet(rows.segments[segment].count)}
			c.deleted[segment] = d
		}
		if !d.rows.has(row) {
			d.rows.add(row)
			d.count++
			fresh = append(fresh, int32(i))
		}
	}
	return fresh
}

func (c *Change) isDeleted(position int64) bool {
	segment, row := c.relation.rows.locate(position)
	d := c.deleted[segment]
	return d != nil && d.rows.has(row)
}

// Insert adds a copy of rows, which have all the table's columns. It fails with 23502 or 23505, perhaps only in Apply.
func (c *Change) Insert(rows *vec.Batch) error {
	r := c.relation
	sameForm := func(v *vec.Vector, column Column) bool { return v.Type.IsWord() == column.Type.IsWord() }
	if !slices.EqualFunc(rows.Cols, r.Columns, sameForm) {
		return sqlerr.New(sqlerr.Internal, "rows of types %v do not fit table %q", rows.Types(), r.Name)
	}
	for i, column := range r.Columns {
		if !column.NotNull {
			continue
		}
		if row := slices.Index(rows.Cols[i].Nulls, true); row >= 0 {
			const message = "null value in column %q of relation %q violates not-null constraint"
			return sqlerr.New(sqlerr.NotNullViolation, message, column.Name, r.Name).
				WithDetail("Failing row contains (%s).", describeValues(c.out.shape, rows.Row(row)))
		}
	}
	for _, check := range c.unique {
		if check != nil {
			if err := check.add(rows); err != nil {
				return err
			}
		}
	}
	return c.out.add(rows)
}

// describeValues lists values for an error's detail, cutting long ones short.
func describeValues(columns []types.Column, values []types.Value) string {
	const longest = 64
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = "null"
		if !v.Null {
			texts[i] = string(codec.AppendText(nil, columns[i].Type, v, nil))
		}
		if len(texts[i]) > longest {
			texts[i] = strings.ToValidUTF8(texts[i][:longest], "") + "..."
		}
	}
	return strings.Join(texts, ", ")
}

// Conflict is a row that has the key of a row to be inserted.
type Conflict struct {
	Own      bool  // the change itself inserted it
	Position int64 // if not Own
}

// Conflict finds the row, not deleted, that has the key of rows' given row in the unique index at Indexes[index].
func (c *Change) Conflict(index int, rows *vec.Batch, row int) (Conflict, bool, error) {
	return c.unique[index].conflict(rows, row)
}

// Row returns the values of the row at a position.
func (c *Change) Row(position int64) ([]types.Value, error) {
	segment, row := c.relation.rows.locate(position)
	rows, err := c.decode(segment)
	if err != nil {
		return nil, err
	}
	chunks := rows.Chunks()
	for row >= chunks[0].N {
		row, chunks = row-chunks[0].N, chunks[1:]
	}
	if c.scratch == nil {
		c.scratch = vec.NewBatch(vec.TypesOf(c.out.shape))
	}
	for i, column := range chunks[0].Cols {
		column.Unpack(c.scratch.Cols[i], row, row+1)
	}
	return c.scratch.Row(0), nil // the bytes lie in the chunk, which never changes
}

// decode returns a segment's rows in memory, and keeps them for the rest of the change.
func (c *Change) decode(segment int) (*table.Memory, error) {
	seg := c.relation.rows.segments[segment]
	if rows := seg.memory.Load(); rows != nil {
		return rows, nil
	}
	if rows := c.decoded[segment]; rows != nil {
		return rows, nil
	}
	stored, err := c.tx.store.open(c.task, c.relation, seg)
	if err != nil {
		return nil, err
	}
	var chunks []*table.Chunk
	err = table.Each(c.task, stored, table.AllColumns(stored), func(b *vec.Batch) error {
		chunks = append(chunks, table.PackChunk(b))
		return c.task.Memory.Charge(chunks[len(chunks)-1].Size(), "the conflicting rows of "+c.relation.Name)
	})
	if err != nil {
		return nil, err
	}
	if c.decoded == nil {
		c.decoded = map[int]*table.Memory{}
	}
	c.decoded[segment] = table.NewMemory(c.out.shape, chunks)
	return c.decoded[segment], nil
}

// Apply makes the change a part of the transaction.
func (c *Change) Apply() error {
	defer c.out.free()
	for _, check := range c.unique {
		if check != nil {
			if err := check.finish(); err != nil {
				return err
			}
		}
	}
	added, err := c.out.finish()
	if err != nil || len(added) == 0 && len(c.deleted) == 0 {
		return err
	}
	// The definition may have a later counter, but the positions hold only for the same rows.
	r, err := c.tx.writableTable(c.task, c.relation.OID)
	if err != nil {
		return err
	}
	if r.rows != c.relation.rows {
		return sqlerr.Unsupported("changing table %q twice in one statement", r.Name)
	}
	segments, err := c.survivors()
	if err != nil {
		return err
	}
	if segments, err = c.out.compact(append(segments, added...)); err != nil {
		return err
	}
	if residentBytes(segments) >= c.out.spillBytes() {
		if err := c.out.spill(segments); err != nil {
			return err
		}
	}
	c.out.free()
	return c.tx.put(r.withRows(segments))
}

// survivors returns the table's segments, with those that lost rows rewritten.
func (c *Change) survivors() ([]*segment, error) {
	var segments []*segment
	for i, s := range c.relation.rows.segments {
		switch d := c.deleted[i]; {
		case d == nil:
			segments = append(segments, s)
		case d.count < s.count:
			rest, err := c.out.rewrite([]*segment{s}, d.rows)
			if err != nil {
				return nil, err
			}
			segments = append(segments, rest...)
		}
	}
	return segments, nil
}
