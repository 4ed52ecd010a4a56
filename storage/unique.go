package storage

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// key turns rows into bytes that are equal exactly when a unique index holds the rows equal.
type key struct {
	index     Index
	columns   []types.Column
	positions []int // in the table
	buffer    []byte
}

func newKey(r *Relation, index Index) *key {
	k := &key{index: index}
	for _, number := range index.Columns {
		position := r.Position(number)
		c := r.Columns[position]
		k.positions = append(k.positions, position)
		k.columns = append(k.columns, types.Column{Name: c.Name, Type: c.Type})
	}
	return k
}

// pick returns the key's columns of whole rows.
func (k *key) pick(rows *vec.Batch) []*vec.Vector {
	columns := make([]*vec.Vector, len(k.positions))
	for i, position := range k.positions {
		columns[i] = rows.Cols[position]
	}
	return columns
}

// encode returns a row's key until the next call. It is empty only if a null makes the row distinct from every other.
// Ascending integers give ascending keys.
func (k *key) encode(columns []*vec.Vector, row int) []byte {
	dst := k.buffer[:0]
	for i, column := range columns {
		null := column.IsNull(row)
		if k.index.NullsNotDistinct {
			dst = append(dst, byte(types.BoolWord(null)))
		} else if null {
			return nil
		}
		switch t := k.columns[i].Type; {
		case null:
		case t.IsOrdinal():
			dst = binary.BigEndian.AppendUint64(dst, uint64(column.Words[row])^1<<63)
		default:
			start := len(dst)
			dst = types.AppendKey(append(dst, 0, 0, 0, 0), t, column.Value(row))
			binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start))
		}
	}
	k.buffer = dst
	return dst
}

// describe writes a key as PostgreSQL's errors do: (a, b)=(1, 2).
func (k *key) describe(value func(column int) types.Value) string {
	names, values := make([]string, len(k.columns)), make([]types.Value, len(k.columns))
	for i, c := range k.columns {
		names[i], values[i] = c.Name, value(i)
	}
	return "(" + strings.Join(names, ", ") + ")=(" + describeValues(k.columns, values) + ")"
}

// gather returns the keys of a table, each numbered as its row is. It fails on the first repeat.
func (k *key) gather(t *task.Task, rows table.Table, memory *budget.Meter) (*keySet, error) {
	set := new(keySet)
	// A key may name a column twice, and a scan may not.
	var distinct []int
	places := map[int]int{}
	for _, position := range k.positions {
		if _, ok := places[position]; !ok {
			places[position], distinct = len(distinct), append(distinct, position)
		}
	}
	columns := make([]*vec.Vector, len(k.positions))
	return set, eachRow(t, rows, distinct, func(b *vec.Batch, _ int) error {
		for i, position := range k.positions {
			columns[i] = b.Cols[places[position]]
		}
		for row := range b.N {
			encoded := k.encode(columns, row)
			if _, found := set.find(encoded); found {
				repeated := k.describe(func(i int) types.Value { return columns[i].Value(row) })
				return sqlerr.New(sqlerr.UniqueViolation, "could not create unique index %q", k.index.Name).
					WithDetail("Key %s is duplicated.", repeated)
			}
			if err := set.add(encoded, memory); err != nil {
				return err
			}
		}
		return nil
	})
}

func checkUnique(t *task.Task, rows table.Table, k *key) error {
	memory := budget.Meter{Account: t.Memory, What: "the index " + k.index.Name}
	defer memory.Free()
	_, err := k.gather(t, rows, &memory)
	return err
}

// uniqueCheck enforces one unique index during a change.
//
// A new key is looked up among the change's own, and in the key set of each segment whose range admits it. Segments
// never change, so their sets are built once and cached, and a rollback has nothing to undo.
type uniqueCheck struct {
	*key
	change   *Change
	added    keySet
	memory   budget.Meter
	segments []segmentKeys // nil until the first look-up
	// replaced holds the positions of the old rows whose keys new rows have. The change must delete them all.
	replaced       []int64
	replacedMemory budget.Meter
}

type segmentKeys struct {
	first table.Stats // of the key's first column
	set   *keySet     // nil until it is needed
}

// keySetID is the key of a segment's key set in the cache.
type keySetID struct {
	segment segmentID
	key     string
}

func newUniqueCheck(c *Change, index Index) *uniqueCheck {
	memory := budget.Meter{Account: c.task.Memory, What: "the index " + index.Name}
	return &uniqueCheck{key: newKey(c.relation, index), change: c, memory: memory, replacedMemory: memory}
}

func (u *uniqueCheck) violation(value func(column int) types.Value) error {
	return sqlerr.New(sqlerr.UniqueViolation, "duplicate key value violates unique constraint %q", u.index.Name).
		WithDetail("Key %s already exists.", u.describe(value))
}

// add records the keys of new rows.
func (u *uniqueCheck) add(rows *vec.Batch) error {
	columns := u.pick(rows)
	for row := range rows.N {
		encoded := u.encode(columns, row)
		if encoded == nil {
			continue
		}
		if _, found := u.added.find(encoded); found {
			return u.violation(func(i int) types.Value { return columns[i].Value(row) })
		}
		if err := u.added.add(encoded, &u.memory); err != nil {
			return err
		}
		position, found, err := u.findOld(encoded, columns[0].Value(row))
		if err != nil {
			return err
		}
		if found && !u.change.isDeleted(position) {
			u.replaced = append(u.replaced, position)
		}
	}
	return u.replacedMemory.Set(8 * int64(cap(u.replaced)))
}

func (u *uniqueCheck) conflict(rows *vec.Batch, row int) (Conflict, bool, error) {
	columns := u.pick(rows)
	encoded := u.encode(columns, row)
	if encoded == nil {
		return Conflict{}, false, nil
	}
	if _, found := u.added.find(encoded); found {
		return Conflict{Own: true}, true, nil
	}
	position, found, err := u.findOld(encoded, columns[0].Value(row))
	return Conflict{Position: position}, found && !u.change.isDeleted(position), err
}

// findOld looks for a key, whose first column is given too, in the table as it was.
func (u *uniqueCheck) findOld(encoded []byte, first types.Value) (position int64, found bool, err error) {
	if u.segments == nil {
		if err := u.loadRanges(); err != nil {
			return 0, false, err
		}
	}
	for i := range u.segments {
		s := &u.segments[i]
		if s.first.Bounded && !first.Null && (first.Word < s.first.Min || first.Word > s.first.Max) {
			continue
		}
		if s.set == nil {
			if s.set, err = u.loadKeys(i); err != nil {
				return 0, false, err
			}
		}
		if row, ok := s.set.find(encoded); ok {
			return u.change.relation.rows.starts[i] + int64(row), true, nil
		}
	}
	return 0, false, nil
}

func (u *uniqueCheck) loadRanges() error {
	c := u.change
	segments := make([]segmentKeys, len(c.relation.rows.segments))
	for i, s := range c.relation.rows.segments {
		rows, err := c.tx.store.open(c.task, c.relation, s)
		if err != nil {
			return err
		}
		segments[i].first = rows.Stats(u.positions[0])
	}
	u.segments = segments
	return nil
}

func (u *uniqueCheck) loadKeys(segment int) (*keySet, error) {
	c := u.change
	store, s := c.tx.store, c.relation.rows.segments[segment]
	id := keySetID{s.id, fmt.Sprint(u.positions, u.index.NullsNotDistinct)}
	if set := fetch[keySet](store.cache, id); set != nil {
		return set, nil
	}
	rows, err := store.open(c.task, c.relation, s)
	if err != nil {
		return nil, err
	}
	memory := budget.Meter{Account: c.task.Memory, What: u.memory.What}
	set, err := newKey(c.relation, u.index).gather(c.task, rows, &memory) // u's own buffer is in use
	if memory.Free(); err != nil || keepFor(store.cache, s, id, set, set.size()) {
		return set, err
	}
	return set, memory.Set(set.size())
}

// finish fails if an old row that has a new row's key is still there.
func (u *uniqueCheck) finish() error {
	defer u.memory.Free()
	defer u.replacedMemory.Free()
	for _, position := range u.replaced {
		if !u.change.isDeleted(position) {
			row, err := u.change.Row(position)
			if err != nil {
				return err
			}
			return u.violation(func(i int) types.Value { return row[u.positions[i]] })
		}
	}
	u.added, u.segments = keySet{}, nil
	return nil
}
