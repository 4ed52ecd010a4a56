package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/index"
	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// storeIndex is an index of a store. In place of an aggregate's value, which may change, it holds the group's number.
type storeIndex struct {
	*index.Growing
	store   *store
	entry   index.Entry
	indexed []int // how many facts of each shard it has
	pending []index.Rows
}

// index returns an index of what the store has published. It is kept up to date from then on.
func (s *store) index(key, payload []int) (*index.Entry, error) {
	for _, ix := range s.indexes {
		if ix.entry.Serves(nil, key, payload) {
			return &ix.entry, nil
		}
	}
	columns := vec.TypesOf(s.pred.Columns)
	shards := 1
	if len(s.shards) > 1 {
		shards = keys.ShardsFor(s.task.Threads)
	}
	ix := &storeIndex{store: s, indexed: make([]int, len(s.shards)),
		Growing: index.NewGrowing(s.task, shards, at(columns, key), len(payload), "the index of "+s.pred.Name)}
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
	return ix.flush()
}

// add queues some rows of facts, which for an aggregate must be those of the given shard.
func (ix *storeIndex) add(facts *vec.Batch, shard, from, end int) error {
	s := ix.store
	for step := s.threshold(vec.BatchSize); from < end; from += step {
		var view vec.Batch
		if view.View(facts, from, min(from+step, end)); s.aggregate != nil {
			groups := vec.New(types.Int8)
			for i := range groups.Resize(view.N) {
				groups.Words[i] = int64(s.groupNumber(shard, from+i))
			}
			view.Cols = append(view.Cols, groups)
		}
		ix.pending = append(ix.pending, index.Rows{Key: at(view.Cols, ix.entry.Key), Payload: at(view.Cols, ix.entry.Payload), N: view.N})
		if len(ix.pending) == 64*s.task.Threads {
			if err := ix.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (ix *storeIndex) flush() error {
	defer func() { ix.pending = slices.Delete(ix.pending, 0, len(ix.pending)) }()
	return firstError(ix.store.task.Err, func() error { return ix.Add(ix.pending) })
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
