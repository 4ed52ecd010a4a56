package engine

import (
	"cmp"
	"slices"

	"github.com/dealdb/dealdb/datalog/internal/keys"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/decimal"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// A recursive count or sum covers each match once, at the latest values of the aggregates that it reads.
//
// Where semi-naive evaluation finds each match exactly once, or DISTINCT removes the repeats, matches are added to a
// running total as they come. Any other rule is recomputed: its deltas only say which groups they affect, and at the
// end of the round the rule is evaluated in full for those groups. No term is ever subtracted, so floats do not drift.

// isRecomputed reports whether a recursive rule of s could derive one match twice, or with two values.
func (s *store) isRecomputed(recursive []*ir.Atom) bool {
	if !s.isTally() || s.aggregate.Distinct {
		return false
	}
	_, readsAggregate := recursive[0].Pred.Op.(*ir.Group)
	return len(recursive) > 1 || readsAggregate
}

// repeatsOnlyWithinFact reports whether two matches that a DISTINCT aggregate takes as one must use the same fact of the
// recursion. That is so if the predicate has one rule, whose group and arguments spell out its one recursive atom.
func (s *store) repeatsOnlyWithinFact(recursive []*ir.Atom) bool {
	if s.seen == nil || len(s.pred.Rules) != 1 || len(recursive) != 1 || aggregateName(recursive[0].Pred) != "" {
		return false
	}
	head := s.pred.Rules[0].Head
	identity := slices.Concat(head[:s.keyCount], at(head, s.aggregate.Args))
	return all(recursive[0].Args, func(v *ir.Var) bool { return v != nil && slices.Contains(identity, ir.Expr(v)) })
}

// forgetting returns a sink of deltas that gives DISTINCT an empty set of the worker's own for each piece of a batch.
func (s *store) forgetting(entry sink) sink {
	const piece = 128 // facts, whose matches should fit the cache
	return func(w *worker, b *vec.Batch) error {
		writer := s.writers.of(w)
		if writer.seen == nil {
			writer.seen = keys.NewSharded(1, s.seen.Tables[0].Keys.Types(), s.task.Memory, s.pred.Name)
		}
		for from := 0; from < b.N; from += piece {
			writer.seen.Tables[0].Reset()
			if err := w.feed(b, from, min(from+piece, b.N), entry); err != nil {
				return err
			}
		}
		return nil
	}
}

// restrictedRule returns the rule for only the groups that a new first atom holds.
func restrictedRule(p *ir.Pred, rule *ir.Rule) *ir.Rule {
	groups := &ir.Pred{Name: p.Name, Columns: p.Columns[:keyCount(p)]}
	atom := &ir.Atom{Pred: groups, Args: groups.NewVars()}
	body := append([]ir.Goal{atom}, rule.Body...)
	for i, v := range atom.Args {
		body = append(body, &ir.Filter{Cond: &ir.Compare{Op: ir.Same, Left: v, Right: rule.Head[i]}})
	}
	return &ir.Rule{Head: rule.Head, Body: body}
}

func hasNegative(terms *vec.Vector) bool {
	if !terms.Type.IsNumber() || terms.Type.IsOrdinal() && slices.Min(terms.Words) >= 0 {
		return false
	}
	var zero types.Value
	if terms.Type.Kind == types.KindNumeric {
		zero.Bytes = decimal.AppendSmall(nil, 0, 0)
	}
	for row := range terms.Len() {
		if types.Compare(terms.Type, terms.Value(row), zero) < 0 {
			return true
		}
	}
	return false
}

func (s *store) admit(writer *storeWriter, b *vec.Batch) error {
	if s.aggregate.Fn.Name == "sum" && hasNegative(b.Cols[s.aggregate.Args[0]]) {
		return sqlerr.New(sqlerr.OutOfRange, "a term of the recursive sum in %s is negative", s.pred.Name).
			WithHint("A sum in recursion must only grow. Sum the negative terms apart, or outside the recursion.")
	}
	return writer.admit(s.aggregate, b.Cols[:s.keyCount], cmp.Or(writer.seen, s.seen), b)
}

func (s *store) accumulate(sh *shard, writer *storeWriter, b *vec.Batch, rows []int32) error {
	for _, row := range rows {
		sh.touch(writer.keys.IDs[row])
	}
	sh.running.Grow(sh.keys.Len())
	if err := sh.meter.Set(sh.size()); err != nil {
		return err
	}
	return writer.update(s.aggregate, sh.running, b, rows, writer.keys.IDs)
}

// toucher is the sink that only marks the groups of its rows for recomputation.
func (s *store) toucher(w *worker, b *vec.Batch) error {
	k := &s.writers.of(w).keys
	k.Set(b.Cols[:s.keyCount], b.N)
	return s.set.Insert(k, func(i int, rows []int32) error {
		for _, row := range rows {
			s.shards[i].touch(k.IDs[row])
		}
		return nil
	})
}

// recounter is the sink of a restricted rule.
func (s *store) recounter(w *worker, b *vec.Batch) error {
	writer := s.writers.of(w)
	if err := s.admit(writer, b); err != nil {
		return err
	}
	writer.keys.Set(b.Cols[:s.keyCount], b.N)
	return s.set.Insert(&writer.keys, func(i int, rows []int32) error {
		sh, ids := &s.shards[i], writer.keys.IDs
		for _, row := range rows {
			ids[row] = sh.places[ids[row]]
		}
		return writer.update(s.aggregate, sh.total, b, rows, ids)
	})
}

// settle works out the values of the groups that the round touched. recompute, if not nil, runs the restricted rules.
func (s *store) settle(recompute func(groups []*vec.Batch) error) error {
	if recompute == nil {
		return s.eachShard(func(s *store, sh *shard) error { return s.revise(sh, false) })
	}
	if err := s.eachShard((*store).startTotal); err != nil {
		return err
	}
	var groups []*vec.Batch
	for i := range s.shards {
		if sh := &s.shards[i]; sh.recounted != nil {
			groups, sh.recounted = append(groups, sh.recounted), nil
		}
	}
	if len(groups) > 0 {
		if err := recompute(groups); err != nil {
			return err
		}
	}
	return s.eachShard(func(s *store, sh *shard) error { return s.revise(sh, true) })
}

// startTotal starts the totals of the changed groups from their running totals.
func (s *store) startTotal(sh *shard) error {
	ids := sh.changed()
	if len(ids) == 0 {
		return nil
	}
	sh.running.Grow(sh.keys.Len())
	sh.total = s.aggregate.Fn.New(s.env)
	sh.total.Grow(len(ids))
	sh.places = append(sh.places, make([]int32, max(0, sh.keys.Len()-len(sh.places)))...)
	places := make([]int32, len(ids))
	for place, id := range ids {
		sh.places[id], places[place] = int32(place), int32(place)
	}
	sh.recounted = vec.NewBatch(sh.keys.Keys.Types())
	sh.recounted.Gather(sh.keys.Keys, ids)
	return sh.total.Merge(sh.running, ids, places)
}

// revise stores the new values, and leaves in touched only the groups whose value changed.
func (s *store) revise(sh *shard, recomputed bool) error {
	ids := sh.changed()
	if len(ids) == 0 {
		return nil
	}
	sh.running.Grow(sh.keys.Len())
	from, places := sh.running, ids
	if recomputed {
		from, places = sh.total, slices.Clone(ids)
		for i := range places {
			places[i] = int32(i)
		}
	}
	values := vec.New(sh.values.Type)
	if err := from.Result(places, values); err != nil {
		return err
	}
	sh.touched = sh.touched[:0]
	for i, id := range ids {
		value := values.Value(i)
		if int(id) >= sh.known {
			sh.values.Append(value)
			continue
		}
		old := sh.values.Value(int(id))
		// A sum of floats can fall only by rounding, when its terms come in another order.
		order := types.Compare(values.Type, value, old)
		if sh.marked[id] = order > 0 || order < 0 && (old.Null || !values.Type.IsFloat()); sh.marked[id] {
			sh.values.Set(int(id), value)
			sh.touched = append(sh.touched, id)
		}
	}
	return nil
}
