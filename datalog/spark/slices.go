package spark

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/slice"
	"github.com/dealdb/dealdb/datalog/spark/internal/sparksql"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
)

const (
	// Every task reads all the inputs, so they must be of a size that one core indexes in a few seconds.
	maxSlicedInputRows = 50_000_000
	// slicesPerCore evens out slices of unequal cost.
	slicesPerCore = 2
)

// suitsSlices reports whether a recursion is to run as one job, given the sizes of its inputs.
func (s *statement) suitsSlices(st *stage, rowsOf func(*ir.Pred) int64) bool {
	return st.pivot != nil && s.engine.worker != nil && st.inputRows(rowsOf) <= maxSlicedInputRows
}

// runSlices evaluates a recursion as one job, unless the executors cannot run dealdb.
func (s *statement) runSlices(st *stage) (done bool, err error) {
	job, err := s.newJob(st, slicesPerCore*s.session.cores)
	if err != nil {
		return false, err
	}
	for _, p := range s.results(st) {
		job.Folders[p] = s.newFolder(p)
	}
	if done, err := s.runJob(job); !done {
		return false, err
	}
	var facts int64
	for _, p := range s.results(st) {
		if err := s.adopt(p, job.Folders[p]); err != nil {
			return false, err
		}
		facts += s.relations[p].rows
	}
	st.outcome = fmt.Sprintf("Tasks: %d, facts: %d", job.Slices, facts)
	return true, nil
}

// newJob returns a job that has its inputs, and as yet no place for its results.
func (s *statement) newJob(st *stage, slices int) (*slice.Job, error) {
	job := &slice.Job{Stratum: st.Stratum, Pivot: st.pivot, Folders: map[*ir.Pred]workfile.Folder{},
		Slices: slices, MaxRounds: s.options.MaxRounds}
	for _, input := range st.inputs() {
		if s.relations[input].table == nil {
			if folder, ok := s.link(input); ok {
				job.Folders[input] = folder
				continue
			}
			if err := s.store(input, s.view(input)); err != nil {
				return nil, err
			}
		}
		job.Folders[input] = s.relations[input].folder
	}
	return job, nil
}

// runJob fills the folders of a job's results. If the tasks could not run, it says so and reports no error.
func (s *statement) runJob(job *slice.Job) (done bool, err error) {
	var results []string
	for p, folder := range job.Folders {
		if job.Stratum.Has(p) {
			results, err = append(results, folder.Path), errors.Join(err, workfile.MakeDir(folder.Path))
		}
	}
	path, worker := s.newPath("job.json"), filepath.Join(s.dir, "dealdb")
	if err := errors.Join(err, job.Write(path), s.installWorker(worker)); err != nil {
		return false, err
	}
	finished, err := s.session.Integers(s.ctx, slicesQuery(worker, path, fmt.Sprint(job.Slices)))
	if verdict := slice.Verdict(path); verdict != nil {
		s.interrupted = true
		return false, cmp.Or(workfile.Failure(os.Remove(path)), verdict)
	}
	if err != nil && !isFailure(err) {
		return false, err
	}
	if err == nil && len(finished) != job.Slices {
		err = fmt.Errorf("%d of %d tasks finished", len(finished), job.Slices)
	}
	if err != nil {
		s.notice("evaluating %s in rounds, since Spark's tasks could not run dealdb: %s", job.Stratum.Preds[0].Name, summary(err))
		s.interrupted = true
		return false, workfile.Failure(os.Remove(path)) // which stops any task that is left
	}
	err = checkParts(results, job.Slices)
	return err == nil, err
}

// checkParts makes sure that every task's file is to be seen, since a missing one would only shorten the answer.
func checkParts(folders []string, slices int) error {
	for _, folder := range folders {
		for i := range slices {
			if _, err := os.Stat(filepath.Join(folder, slice.PartName(i))); err != nil {
				return workfile.Failure(err)
			}
		}
	}
	return nil
}

// installWorker copies dealdb to where the executors see it, unless an earlier stratum has.
func (s *statement) installWorker(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o755)
	if errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return workfile.Failure(err)
	}
	_, err = io.Copy(file, io.NewSectionReader(s.engine.worker, 0, math.MaxInt64))
	return workfile.Failure(errors.Join(err, file.Close()))
}

// slicesQuery returns the job: a task for each slice, which is told only the slice's number.
func slicesQuery(worker, job, slices string) string {
	forShell := func(word string) string { return `'` + strings.ReplaceAll(word, `'`, `'\''`) + `'` }
	command := fmt.Sprintf("exec %s %s %s", forShell(worker), TaskCommand, forShell(job))
	return fmt.Sprintf("SELECT TRANSFORM(id) USING %s AS (finished BIGINT) FROM range(0, %s, 1, %[2]s)",
		sparksql.Quote(command), slices)
}
