package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// storeIndex is an index of a store. In place of an aggregate's value, which may change, it holds the group's number.
type storeIndex struct {
	*index.Growing
	store   *store
	entry   index.Entry
	indexed []int // how many facts of each shard it has
	view    vec.Batch
	group   vec.Vector
}

// index returns an index of what the store has published. It is kept up to date from then on.
func (s *store) index(key, payload []int) (*index.Entry, error) {
	for _, ix := range s.indexes {
		if ix.entry.Serves(nil, key, payload) {
			return &ix.entry, nil
		}
	}
	columns := vec.TypesOf(s.pred.Columns)
	ix := &storeIndex{store: s, indexed: make([]int, len(s.shards)), group: vec.Vector{Type: types.Int8},
		Growing: index.NewGrowing(at(columns, key), len(payload), s.task.Memory, "the index of "+s.pred.Name)}
	ix.entry = index.Entry{Key: key, Payload: payload, Index: ix}
	s.indexes = append(s.indexes, ix)
	for i := range s.shards {
		known := s.shards[i].known
		if s.aggregate != nil && len(s.indexes) == 1 {
			ids := make([]int32, known)
			for id := range ids {
				ids[id] = int32(id)
			}
			if err := s.publishValues(i, ids); err != nil {
				return nil, err
			}
		}
	}
	return &ix.entry, ix.catchUp()
}

// catchUp adds the facts that have been published since it last ran.
func (ix *storeIndex) catchUp() error {
	s, lacking := ix.store, ix.store.size
	for _, indexed := range ix.indexed {
		lacking -= indexed
	}
	fromDelta := s.derived != nil && lacking == countRows(s.delta)
	for i := 0; fromDelta && i < len(s.delta); i++ {
		if err := ix.add(s.delta[i], 0, 0, s.delta[i].N); err != nil {
			return err
		}
	}
	for i := range ix.indexed {
		if !fromDelta {
			if err := ix.add(s.shards[i].keys.Keys, i, ix.indexed[i], s.shards[i].known); err != nil {
				return err
			}
		}
		ix.indexed[i] = s.shards[i].known
	}
	return nil
}

// add adds some rows of facts. Only an aggregate's need to be a shard's.
func (ix *storeIndex) add(facts *vec.Batch, shard, from, end int) error {
	for ; from < end; from += vec.BatchSize {
		ix.view.View(facts, from, min(from+vec.BatchSize, end))
		for i := range ix.group.Resize(ix.view.N) {
			ix.group.Words[i] = int64(ix.store.groupNumber(shard, from+i))
		}
		columns := append(slices.Clip(ix.view.Cols), &ix.group)
		err := ix.store.task.Err()
		if err == nil {
			err = ix.Add(at(columns, ix.entry.Key), at(columns, ix.entry.Payload), ix.view.N)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Gather implements index.Index.
func (ix *storeIndex) Gather(column int, rows []int32, out *vec.Vector) {
	ix.Growing.Gather(column, rows, out)
	if ix.entry.Payload[column] == ix.store.keyCount {
		var groups [vec.BatchSize]int32
		for i, number := range out.Words {
			groups[i] = int32(number)
		}
		out.Gather(&ix.store.published, groups[:len(rows)])
	}
}
