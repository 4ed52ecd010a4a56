package spark

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/connect"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

// rounds evaluates a recursive stratum in synchronous, semi-naive rounds.
//
// A round is one job for each state that may change, which makes a local checkpoint of it and counts its changes. A
// checkpoint cuts the lineage, but dies with its executor. So every few rounds the states are written to the work
// folder as a snapshot, and after a loss the rounds since then are run again.
type rounds struct {
	*layout
	statement   *statement
	inputRows   int64
	partitions  int
	round, idle int64
	snapshot    *snapshot
	restarts    int
}

type snapshot struct {
	round, idle int64
	paths       []string // by state
	progress    []progress
}

// maxRestarts bounds the losses from one snapshot to the next.
const maxRestarts = 4

func (s *statement) newRounds(st *stage, rowsOf func(*ir.Pred) int64) *rounds {
	return &rounds{layout: s.newLayout(st, rowsOf), statement: s, inputRows: st.inputRows(rowsOf)}
}

func (r *rounds) run() error {
	for losses, reached := 0, r.snapshot; ; r.restarts++ {
		err := r.attempt()
		if err == nil {
			break
		}
		if losses++; r.snapshot != reached {
			losses, reached = 1, r.snapshot
		}
		if !isLoss(err) || losses > maxRestarts {
			return err
		}
		r.statement.interrupted = true
		r.statement.notice("Spark lost an executor's data; repeating the last rounds of %s", r.stage.Preds[0].Name)
	}
	if r.stage.outcome = fmt.Sprintf("Rounds: %d, facts: %d", r.round, r.facts()); r.restarts > 0 {
		r.stage.outcome += fmt.Sprint(", restarts: ", r.restarts)
	}
	return r.release()
}

// isLoss reports whether a job failed for want of rows that Spark cannot compute again.
func isLoss(err error) bool {
	return isFailure(err) &&
		(strings.Contains(err.Error(), "CHECKPOINT_RDD_BLOCK_ID_NOT_FOUND") || strings.Contains(err.Error(), "indeterminate"))
}

// attempt runs from the last snapshot, or from the start, to the fixpoint, and stores the results.
func (r *rounds) attempt() error {
	r.partitions = 0
	start := r.seed
	if r.snapshot != nil {
		start = r.restore
	}
	if err := start(); err != nil {
		return err
	}
	for since := int64(0); slices.ContainsFunc(r.states, func(st *state) bool { return st.changed() > 0 }); since++ {
		const outgrown = 4
		if since >= r.roundsPerSnapshot() || r.wantedPartitions() >= outgrown*r.partitions {
			if err := r.save(); err != nil {
				return err
			}
			since = 0
		}
		if err := r.advance(func(st *state) string { return r.roundQuery(st, r.partitions) }); err != nil {
			return err
		}
		r.round++
		if err := r.check(); err != nil {
			return err
		}
	}
	for _, p := range r.results(r.stage) {
		if err := r.statement.store(p, r.view(p)); err != nil {
			return err
		}
	}
	return nil
}

func (r *rounds) facts() (n int64) {
	for _, p := range r.stage.Preds {
		n += r.stateOf(p).rows
	}
	return n
}

func (r *rounds) wantedPartitions() int {
	return r.statement.partitionsFor(max(r.inputRows, r.facts()))
}

// partition fits the number of partitions to the data, and caches the inputs if that has changed.
func (r *rounds) partition() error {
	if r.wantedPartitions() < 2*r.partitions {
		return nil
	}
	r.partitions = r.wantedPartitions()
	if err := r.statement.tune(r.partitions, true); err != nil {
		return err
	}
	for _, c := range r.cached {
		made, err := r.statement.session.Checkpoint(r.statement.ctx, connect.SQL(r.cacheQuery(c)), "")
		if err == nil {
			err = r.replace(c.view, &c.checkpoint, made)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// replace points a view at a new checkpoint, and lets go of the old one.
func (r *rounds) replace(view string, held **connect.Checkpoint, made *connect.Checkpoint) error {
	if err := r.statement.session.Define(r.statement.ctx, view, made.Relation); err != nil {
		return err
	}
	old := *held
	if *held = made; old == nil {
		return nil
	}
	return r.statement.session.Forget(r.statement.ctx, old)
}

func (r *rounds) seed() error {
	r.round, r.idle = 0, 0
	if err := r.partition(); err != nil {
		return err
	}
	return r.advance(r.seedQuery)
}

// advance moves every state on to the result of its query, unless that is "".
func (r *rounds) advance(queryOf func(*state) string) error {
	queries := make([]string, len(r.states))
	for i, st := range r.states {
		queries[i] = queryOf(st)
	}
	for _, st := range r.states {
		st.revised, st.added = 0, 0
	}
	// All rules see the views as the last round left them. A count of terms follows, and sees the new terms.
	s, census := r.statement, "concat_ws(' ', "+sparksql.Census()+")"
	for _, countsTerms := range []bool{false, true} {
		made := map[*state]*connect.Checkpoint{}
		for i, st := range r.states {
			if queries[i] != "" && (st.terms != nil) == countsTerms {
				var err error
				if made[st], err = s.session.Checkpoint(s.ctx, connect.SQL(queries[i]), census); err != nil {
					return err
				}
			}
		}
		for st, checkpoint := range made {
			if err := r.replace(st.view, &st.checkpoint, checkpoint); err != nil {
				return err
			}
			if err := r.count(st); err != nil {
				return err
			}
		}
	}
	return nil
}

// count finds out what a round did to a state, without another job if its checkpoint's job has said.
func (r *rounds) count(st *state) error {
	if _, err := fmt.Sscan(st.checkpoint.Observed, &st.rows, &st.revised, &st.added); err == nil {
		return nil
	}
	row, err := r.statement.session.Row(r.statement.ctx, "SELECT "+sparksql.Census()+" FROM "+st.view, 3)
	if err == nil {
		st.progress = progress{row[0], row[1], row[2]}
	}
	return err
}

// check applies the guards and the limit on rounds, as the local engine does.
func (r *rounds) check() error {
	s := r.statement
	var changed *ir.Pred
	r.idle++
	for _, st := range r.states {
		if st.added > 0 && !st.pred.Superseded {
			r.idle = 0
		}
		if st.revised > 0 || st.added > 0 && changed == nil {
			changed = st.pred
		}
		if st.pred.Guard == nil || st.revised == 0 {
			continue
		}
		breaches, err := s.session.Row(s.ctx,
			sparksql.Breaches(st.view, r.view(st.pred.Guard), sparksql.KeyCount(st.pred)), 1)
		if err != nil {
			return err
		}
		if breaches[0] > 0 {
			return sqlerr.New(sqlerr.InvalidRecursion,
				"a value of %s changed after it was read in a way that is not proved premappable", st.pred.Name).
				WithHint("EXPLAIN names the goal at fault. If the program is known to be right, SET dealdb.assume_prem = on.")
		}
	}
	if changed != nil {
		if err := s.checkSettles(changed, r.idle); err != nil {
			return err
		}
	}
	s.env.Task.Report(task.Progress{Step: r.stage.Preds[0].Name + " on Spark", Round: r.round, Facts: r.facts()})
	return nil
}

// checkSettles fails if p has changed for too many rounds in which no fact was added.
func (s *statement) checkSettles(p *ir.Pred, idle int64) error {
	limit := cmp.Or(s.options.MaxRounds, datalog.DefaultMaxRounds)
	if idle <= limit {
		return nil
	}
	return sqlerr.New(sqlerr.TooComplex, "recursion of %s does not settle: its values changed for %d rounds in a row", p.Name, limit).
		WithHint("Look for a negative cycle, or a sum around a cycle. The limit is dealdb.max_rounds.")
}

// save takes a snapshot, and goes on from it.
func (r *rounds) save() error {
	next, last := &snapshot{round: r.round, idle: r.idle}, r.snapshot
	for _, st := range r.states {
		path := r.statement.newPath(st.view)
		if err := r.statement.write(path, "SELECT * FROM "+st.view); err != nil {
			return err
		}
		next.paths, next.progress = append(next.paths, path), append(next.progress, st.progress)
	}
	if r.snapshot = next; last != nil {
		for _, path := range last.paths {
			if err := os.RemoveAll(path); err != nil {
				return workfile.Failure(err)
			}
		}
	}
	return r.restore()
}

func (r *rounds) restore() error {
	s := r.statement
	r.round, r.idle = r.snapshot.round, r.snapshot.idle
	for i, st := range r.states {
		st.progress = r.snapshot.progress[i]
	}
	if err := r.partition(); err != nil {
		return err
	}
	for i, st := range r.states {
		files := connect.Parquet(sparksql.StateSchema(st.pred), glob(r.snapshot.paths[i]))
		if err := s.session.Define(s.ctx, rawView, files); err != nil {
			return err
		}
		query := sparksql.Partitioned("SELECT * FROM "+rawView, st.partition)
		if err := s.session.Define(s.ctx, st.view, connect.SQL(query)); err != nil {
			return err
		}
	}
	return nil
}

// release lets the executors free what the rounds have cached.
func (r *rounds) release() error {
	held := map[string]*connect.Checkpoint{}
	for _, st := range r.states {
		held[st.view] = st.checkpoint
	}
	for _, c := range r.cached {
		held[c.view] = c.checkpoint
	}
	s := r.statement
	for view, checkpoint := range held {
		if err := s.session.Exec(s.ctx, "DROP VIEW "+view); err != nil {
			return err
		}
		if err := s.session.Forget(s.ctx, checkpoint); err != nil {
			return err
		}
	}
	return nil
}
