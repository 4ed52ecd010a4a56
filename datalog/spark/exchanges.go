package spark

import (
	"fmt"
	"os"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/slice"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
)

const (
	// Below this a round in SQL costs no more than starting the tasks' processes.
	minExchangedInputRows = 200_000
	// Each task reads and writes up to all the keys, so more tasks would add more than they take over.
	maxExchangeSlices = 16
)

// suitsExchanges reports whether a recursion is to run as a series of jobs in which the tasks run dealdb's engine.
// Each job gets at least as far as a round would, and handles a row many times faster than Spark SQL does.
func (s *statement) suitsExchanges(st *stage, rowsOf func(*ir.Pred) int64) bool {
	rows := st.inputRows(rowsOf)
	return s.engine.worker != nil && slice.SuitsExchanges(st.Stratum) && rows <= maxSlicedInputRows &&
		(rows >= minExchangedInputRows || s.options.Stress)
}

// runExchanges reports false, with no error, where rounds must decide: if the keys are too many for this process, or if
// an expression fails, since it may have been given a value that rounds would have improved first.
func (s *statement) runExchanges(st *stage) (done bool, err error) {
	if done, err = s.exchange(st); sqlerr.IsData(err) || err != nil && sqlerr.From(err).Code == sqlerr.OutOfMemory {
		return false, nil
	}
	return done, err
}

func (s *statement) exchange(st *stage) (done bool, err error) {
	p := st.Preds[0]
	job, err := s.newJob(st, min(max(2, s.session.cores), maxExchangeSlices))
	if err != nil {
		return false, err
	}
	job.Exchange = &slice.Exchange{}
	for exchanges, idle, facts := int64(1), int64(0), int64(0); ; exchanges++ {
		news := s.newWholeFolder(p)
		job.Folders[p] = news
		if done, err := s.runJob(job); !done {
			return false, err
		}
		changes, err := news.Open(s.env.Task, p.Columns)
		if err != nil {
			return false, err
		}
		if changes.Info().Rows == 0 && job.Exchange.Known != nil {
			st.outcome = fmt.Sprintf("Exchanges: %d, tasks in each: %d, facts: %d", exchanges, job.Slices, facts)
			return true, nil
		}
		if job.Exchange.Known, err = s.merge(p, news, job.Exchange.Known); err != nil {
			return false, err
		}
		if idle++; s.relations[p].rows > facts {
			idle, facts = 0, s.relations[p].rows
		}
		if err := s.checkSettles(p, idle); err != nil {
			return false, err
		}
		s.env.Task.Report(task.Progress{Step: p.Name + " on Spark", Round: exchanges, Facts: facts})
	}
}

// merge replaces news and known, which may be nil, by one folder with the best of both, and makes that p's rows.
func (s *statement) merge(p *ir.Pred, news workfile.Folder, known *workfile.Folder) (*workfile.Folder, error) {
	sources := []workfile.Folder{news}
	if known != nil {
		sources = append(sources, *known)
	}
	best, merged := &ir.Pred{Name: p.Name, Columns: p.Columns, Op: p.Op}, s.newWholeFolder(p)
	for _, source := range sources {
		rule, err := slice.CopyRule(s.env.Task, p, source)
		if err != nil {
			return nil, err
		}
		best.Rules = append(best.Rules, rule)
	}
	if err := s.evaluateInto(merged, best); err != nil {
		return nil, err
	}
	for _, source := range sources {
		if err := os.RemoveAll(source.Path); err != nil {
			return nil, workfile.Failure(err)
		}
	}
	return &merged, s.adopt(p, merged)
}
