// Package slice evaluates a decomposable recursion inside Spark's tasks, each for a slice of the pivot's values.
//
// dealdb describes the recursion in a job file. Spark starts a copy of dealdb for each slice, which reads the inputs
// from the work folder, runs the local engine on the seeds whose pivot hashes to that slice, and writes one file for
// each result. A task that runs twice writes the same rows under the same name.
//
// A recursion with one key and no pivot takes several such jobs, which are called exchanges.
package slice

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/datalog/spark/internal/workfile"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/typetag"
)

// Job is a decomposable stratum, whose functions are all in package fn's table.
type Job struct {
	Stratum *ir.Stratum
	Pivot   map[*ir.Pred]int
	// Folders has the rows of each input, and a place for those of each predicate of the stratum that is wanted.
	Folders   map[*ir.Pred]workfile.Folder
	Slices    int
	MaxRounds int64
	Exchange  *Exchange // in place of a pivot
}

type jobFile struct {
	Preds     []predicate // the stratum's, then its inputs
	Own       int
	Slices    int
	MaxRounds int64
	Exchange  *Exchange
}

type predicate struct {
	Name       string
	Columns    []typetag.Tag
	Folder     *workfile.Folder
	Rules      []*node
	Pivot      int
	Superseded bool
	Aggregate  *aggregate
}

type aggregate struct {
	Name               string
	Signature          []typetag.Tag
	Args               []int
	Distinct, Filtered bool
	Filter             int
}

// PartName returns the name of the file that a slice adds to each result.
func PartName(slice int) string { return fmt.Sprintf("part-%05d.parquet", slice) }

// Write writes the job file.
func (j *Job) Write(path string) error {
	file := jobFile{Own: len(j.Stratum.Preds), Slices: j.Slices, MaxRounds: j.MaxRounds, Exchange: j.Exchange}
	c := &encoder{preds: append([]*ir.Pred(nil), j.Stratum.Preds...)}
	for i := 0; i < len(c.preds); i++ {
		p := c.preds[i]
		out := predicate{Name: p.Name, Columns: mapped(p.Columns, typetag.Of), Pivot: j.Pivot[p], Superseded: p.Superseded}
		if folder, ok := j.Folders[p]; ok {
			out.Folder = &folder
		}
		if i < file.Own {
			out.Rules = mapped(p.Rules, c.rule)
		}
		if group, ok := p.Op.(*ir.Group); ok && i < file.Own {
			a := group.Aggregates[0]
			out.Aggregate = &aggregate{a.Fn.Name, signature(a.Fn.Result, a.Fn.Args...), a.Args, a.Distinct, a.Filtered, a.Filter}
		}
		file.Preds = append(file.Preds, out)
	}
	text, err := json.Marshal(file)
	if err != nil {
		return err
	}
	return workfile.Failure(os.WriteFile(path, text, 0o666))
}

func readJob(t *task.Task, path string) (j *Job, err error) {
	defer task.Recover(&err)
	var file jobFile
	if err := json.Unmarshal(must(os.ReadFile(path)), &file); err != nil {
		return nil, err
	}
	d := &decoder{preds: mapped(file.Preds, func(in predicate) *ir.Pred {
		column := func(tag typetag.Tag) types.Column { return types.Column{Name: tag.Name, Type: resolve(tag)} }
		return &ir.Pred{Name: in.Name, Columns: mapped(in.Columns, column), Superseded: in.Superseded}
	})}
	j = &Job{Stratum: &ir.Stratum{Preds: d.preds[:file.Own], Recursive: true}, Slices: file.Slices,
		MaxRounds: file.MaxRounds, Exchange: file.Exchange, Pivot: map[*ir.Pred]int{}, Folders: map[*ir.Pred]workfile.Folder{}}
	for i, in := range file.Preds {
		p := d.preds[i]
		if i >= file.Own {
			p.Source = must(in.Folder.Open(t, p.Columns))
			continue
		}
		if p.Rules, p.Op, j.Pivot[p] = mapped(in.Rules, d.rule), &(ir.Distinct{}), in.Pivot; in.Aggregate != nil {
			p.Op = &ir.Group{Keys: len(p.Columns) - 1, Aggregates: []ir.Aggregate{in.Aggregate.decode()}}
		}
		if in.Folder != nil {
			j.Folders[p] = *in.Folder
		}
	}
	return j, nil
}

func (a *aggregate) decode() ir.Aggregate {
	function := fn.IntegerSum()
	if a.Name != "sum" || resolve(a.Signature[0]) != types.Int8 {
		function = must(fn.LookupAggregate(a.Name, mapped(a.Signature[1:], resolve)))
	}
	return ir.Aggregate{Fn: function, Args: a.Args, Distinct: a.Distinct, Filtered: a.Filtered, Filter: a.Filter}
}

func verdictPath(job string) string { return job + ".error" }

// Verdict returns the error with which the engine failed in some task of the job, or nil.
func Verdict(job string) error {
	text, err := os.ReadFile(verdictPath(job))
	var verdict sqlerr.Error
	if err != nil || json.Unmarshal(text, &verdict) != nil {
		return nil
	}
	return &verdict
}

// recordVerdict renames its file into place, since several tasks may fail at once.
func recordVerdict(job string, slice int, failure error) error {
	text, err := json.Marshal(sqlerr.From(failure))
	own := filepath.Join(filepath.Dir(job), fmt.Sprintf(".error-%d", slice))
	if err == nil {
		err = os.WriteFile(own, text, 0o666)
	}
	if err != nil {
		return err
	}
	return os.Rename(own, verdictPath(job))
}
