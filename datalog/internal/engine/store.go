package engine

import (
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// store holds one predicate of a fixpoint, partitioned by the hash of its key columns.
//
// During a round workers write only to the shards, each under its lock, and read only the delta and the indexes. Those
// change only between rounds, in publish. So no reader waits, and every rule sees the state that the last round left.
type store struct {
	*run
	pred       *ir.Pred
	keyCount   int
	aggregate  *ir.Aggregate // nil for a set
	set        *keys.Sharded
	shards     []shard
	seen       *keys.Sharded // for a DISTINCT aggregate
	writers    *locals[storeWriter]
	dense      *denseSet // if not nil, the shards only list the facts
	denseMeter budget.Meter
	// derived, if not nil, is the source of the delta. Facts that were derived together mostly join with the same rows,
	// and the hash would part them.
	derived *derived

	drives, recounts []*variant // those that its delta drives, and its restricted rules
	isActive         bool

	size    int // as last published
	delta   []*vec.Batch
	indexes []*storeIndex
	// published has the aggregates' values for the indexes, by group number. It is kept only if there is an index.
	published vec.Vector
	meter     budget.Meter
}

type shard struct {
	keys  *keys.Table
	known int       // the keys before this one have been published
	delta vec.Batch // for an aggregate: the revised groups, then the new ones

	values  vec.Vector
	touched []int32 // the known groups that this round has written to
	marked  []bool  // whether a known group is in touched
	revised int
	meter   budget.Meter

	// For count and sum. The running total leaves out the rules that are recomputed.
	running, total fn.Accumulator
	places         []int32    // of each touched group in total
	recounted      *vec.Batch // the keys of those groups
	_              [64]byte
}

type storeWriter struct {
	keys keys.Batch
	feeder
	cells []int64
	seen  *keys.Sharded // in place of the store's, where repeats can come only from one batch of the delta
}

func (r *run) newStore(p *ir.Pred, shards int) *store {
	s := &store{run: r, pred: p, keyCount: keyCount(p), shards: make([]shard, shards), meter: r.meter(p.Name),
		denseMeter: r.meter(p.Name)}
	s.set = keys.NewSharded(shards, vec.TypesOf(p.Columns[:s.keyCount]), r.task.Memory, p.Name)
	s.writers = perWorker(r, func() *storeWriter { return new(storeWriter) })
	if group, ok := p.Op.(*ir.Group); ok {
		s.aggregate, s.published.Type = &group.Aggregates[0], p.Columns[s.keyCount].Type
		if s.aggregate.Distinct && s.isTally() {
			columns := append(vec.TypesOf(p.Columns[:s.keyCount]), s.aggregate.Fn.Args...)
			s.seen = keys.NewSharded(shards, columns, r.task.Memory, p.Name)
		}
	}
	if s.aggregate == nil && shards > 1 {
		s.derived = r.newDerived(p)
	}
	for i := range s.shards {
		sh := &s.shards[i]
		sh.keys, sh.meter, sh.values.Type = s.set.Tables[i], r.meter(p.Name), s.published.Type
		if s.aggregate != nil {
			sh.delta = *vec.NewBatch(vec.TypesOf(p.Columns))
		}
	}
	s.reset()
	return s
}

// isTally reports whether the aggregate is count or sum, and not min or max.
func (s *store) isTally() bool { return s.aggregate != nil && !s.aggregate.IsExtremum() }

// reset empties a store that has no index.
func (s *store) reset() {
	s.size, s.delta = 0, s.delta[:0]
	for i := range s.shards {
		sh := &s.shards[i]
		sh.keys.Reset()
		sh.values.Reset()
		sh.known, sh.marked = 0, sh.marked[:0]
		if s.isTally() {
			sh.running = s.aggregate.Fn.New(s.env)
		}
		if s.seen != nil {
			s.seen.Tables[i].Reset()
		}
	}
}

func (s *store) free() {
	s.set.Free()
	s.meter.Free()
	s.denseMeter.Free()
	for _, writer := range s.writers.made() {
		if writer.seen != nil {
			writer.seen.Free()
		}
	}
	if s.seen != nil {
		s.seen.Free()
	}
	if s.derived != nil {
		s.derived.free()
	}
	for i := range s.shards {
		s.shards[i].meter.Free()
	}
	for _, ix := range s.indexes {
		ix.Free()
	}
}

// writer returns the sink for the heads of a rule.
func (s *store) writer(profile *ruleProfile) sink {
	var inOrder sink
	if s.derived != nil {
		inOrder = s.distinct(s.set, func(w *worker, b *vec.Batch) error {
			profile.countNew(b.N)
			return s.derived.keep(w, b)
		})
	}
	return func(w *worker, b *vec.Batch) error {
		if s.dense != nil {
			return s.addDense(w, b, profile)
		} else if inOrder != nil {
			return inOrder(w, b)
		}
		writer := s.writers.of(w)
		writer.keys.Set(b.Cols[:s.keyCount], b.N)
		if s.aggregate == nil && profile == nil {
			return s.set.Insert(&writer.keys, nil)
		}
		if s.isTally() {
			if err := s.admit(writer, b); err != nil {
				return err
			}
		}
		return s.set.Insert(&writer.keys, func(i int, rows []int32) error {
			profile.countNew(len(writer.keys.Fresh))
			switch sh := &s.shards[i]; {
			case s.aggregate == nil:
				return nil
			case s.isTally():
				return s.accumulate(sh, writer, b, rows)
			default:
				s.improve(sh, &writer.keys, b, rows)
				return sh.meter.Set(sh.size())
			}
		})
	}
}

func (sh *shard) touch(id int32) {
	if int(id) < sh.known && !sh.marked[id] {
		sh.marked[id], sh.touched = true, append(sh.touched, id)
	}
}

// improve updates minima or maxima in place.
func (s *store) improve(sh *shard, k *keys.Batch, b *vec.Batch, rows []int32) {
	offered, values, isMax := b.Cols[s.aggregate.Args[0]], &sh.values, s.aggregate.Fn.Name == "max"
	values.AppendRows(offered, k.Fresh)
	if values.Type.IsOrdinal() && !offered.HasNulls() && !values.HasNulls() {
		flip := -types.BoolWord(isMax)
		for _, row := range rows {
			if id, word := k.IDs[row], offered.Words[row]; word^flip < values.Words[id]^flip {
				values.Words[id] = word
				sh.touch(id)
			}
		}
		return
	}
	for _, row := range rows {
		id, value := k.IDs[row], offered.Value(int(row))
		if value.Null {
			continue
		}
		old := values.Value(int(id))
		if order := types.Compare(values.Type, value, old); old.Null || order != 0 && order > 0 == isMax {
			values.Set(int(id), value)
			sh.touch(id)
		}
	}
}

// changed returns the groups that the round touched or added.
func (sh *shard) changed() []int32 {
	ids := vec.Grow(sh.touched, sh.keys.Len()-sh.known)
	for id := sh.known; id < sh.keys.Len(); id++ {
		ids = append(ids, int32(id))
	}
	sh.touched = ids[:len(sh.touched)]
	return ids
}

// publish ends a round: what it added or revised becomes the delta. It returns the number of new keys.
func (s *store) publish() (added int, err error) {
	if s.aggregate != nil {
		if err := s.eachShard((*store).gatherDelta); err != nil {
			return 0, err
		}
	}
	s.delta = s.delta[:0]
	for i := range s.shards {
		sh := &s.shards[i]
		end := sh.keys.Len()
		if sh.revised = len(sh.touched); end == sh.known && sh.revised == 0 {
			continue
		}
		if s.aggregate == nil {
			sh.delta.View(sh.keys.Keys, sh.known, end)
		} else if len(s.indexes) > 0 {
			if err := s.publishValues(i, sh.changed()); err != nil {
				return 0, err
			}
		}
		added, sh.known, sh.touched, s.delta = added+end-sh.known, end, sh.touched[:0], append(s.delta, &sh.delta)
	}
	if s.size += added; s.derived != nil {
		s.delta = s.derived.advance(s.delta[:0])
	}
	return added, nil
}

// eachShard does some work on every shard between rounds, on all workers if the round changed enough.
func (s *store) eachShard(do func(*store, *shard) error) error {
	changed := 0
	for i := range s.shards {
		sh := &s.shards[i]
		changed += len(sh.touched) + sh.keys.Len() - sh.known
	}
	if len(s.shards) > 1 && changed >= s.threshold(4*vec.BatchSize) {
		return s.crew.run(len(s.shards), false, func(_ *worker, i int) error { return do(s, &s.shards[i]) })
	}
	for i := range s.shards {
		if err := do(s, &s.shards[i]); err != nil {
			return err
		}
	}
	return nil
}

func (s *store) gatherDelta(sh *shard) error {
	rows := len(sh.touched) + sh.keys.Len() - sh.known
	if rows == 0 {
		return nil
	}
	if room := cap(sh.delta.Cols[0].Words); rows > room {
		if err := sh.meter.Add(int64((rows - room) * (8*len(sh.delta.Cols) + 5))); err != nil {
			return err
		}
	}
	ids := sh.changed()
	for _, id := range sh.touched {
		sh.marked[id] = false
	}
	sh.marked = append(sh.marked, make([]bool, sh.keys.Len()-sh.known)...)
	sh.delta.N = len(ids)
	for c, column := range sh.keys.Keys.Cols {
		sh.delta.Cols[c].Gather(column, ids)
	}
	sh.delta.Cols[s.keyCount].Gather(&sh.values, ids)
	return sh.meter.Set(sh.size())
}

// size returns the memory of an aggregate's shard, besides its keys.
func (sh *shard) size() int64 {
	size := sh.values.Size() + sh.delta.Size() + int64(cap(sh.marked)+4*cap(sh.touched))
	if sh.running != nil {
		size += sh.running.Size()
	}
	return size
}

func (s *store) groupNumber(shard int, id int) int { return id*len(s.shards) + shard }

func (s *store) publishValues(shard int, ids []int32) error {
	for s.published.Len() <= s.groupNumber(shard, s.shards[shard].keys.Len()) {
		s.published.AppendWord(0)
	}
	for _, id := range ids {
		s.published.Set(s.groupNumber(shard, int(id)), s.shards[shard].values.Value(int(id)))
	}
	return s.meter.Set(s.published.Size())
}

// contents returns the store's rows, without a copy.
func (s *store) contents() []*vec.Batch {
	batches := make([]*vec.Batch, len(s.shards))
	for i := range s.shards {
		sh := &s.shards[i]
		batches[i] = &vec.Batch{N: sh.keys.Len(), Cols: slices.Clip(sh.keys.Keys.Cols)}
		if s.aggregate != nil {
			values := sh.values
			batches[i].Cols = append(batches[i].Cols, &values)
		}
	}
	return batches
}
