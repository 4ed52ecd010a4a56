package slice

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"runtime"
	"strconv"
	"time"

	"github.com/dealdb/dealdb/datalog"
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// Serve is a task: it reads the numbers of slices, one a line, and repeats each when its files are written.
func Serve(job string, numbers io.Reader, done io.Writer) error {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go watch(ctx, job, stop)
	lines := bufio.NewScanner(numbers)
	for lines.Scan() {
		slice, err := strconv.Atoi(lines.Text())
		if err == nil {
			err = evaluate(ctx, job, slice)
		}
		if err == nil {
			_, err = fmt.Fprintln(done, slice)
		}
		if err != nil {
			return err
		}
	}
	return lines.Err()
}

// watch stops a task whose statement has ended or whose executor has died. Spark would leave its process running.
func watch(ctx context.Context, job string, stop func()) {
	for parent := os.Getppid(); ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
		if _, err := os.Stat(job); errors.Is(err, fs.ErrNotExist) || os.Getppid() != parent {
			stop()
		}
	}
}

func evaluate(ctx context.Context, path string, slice int) error {
	// Spark gives a task one core, and may run one on each.
	memory := budget.NewPool(budget.DefaultLimit() / int64(runtime.NumCPU())).Open(0)
	env := &fn.Env{Task: &task.Task{Context: ctx, Threads: 1, Memory: memory}, Zone: time.UTC}
	job, err := readJob(env.Task, path)
	if err != nil {
		return err
	}
	for _, p := range job.Stratum.Preds {
		seeds, _ := job.Stratum.SplitRules(p)
		for _, rule := range seeds {
			job.confine(rule, rule.Head[job.Pivot[p]], slice)
		}
	}
	if job.Exchange != nil {
		if err := job.prepareExchange(env.Task, slice); err != nil {
			return err
		}
	}
	for p, folder := range job.Folders {
		err := folder.Write(env, p, datalog.Options{MaxRounds: job.MaxRounds}, PartName(slice))
		// Any other failure may be this machine's, and is left to Spark's retries.
		if sqlerr.IsData(err) || err != nil && sqlerr.From(err).Code == sqlerr.TooComplex {
			return errors.Join(err, recordVerdict(path, slice, err))
		} else if err != nil {
			return err
		}
	}
	return nil
}

// confine leaves a rule only the matches in which a value belongs to the slice.
func (j *Job) confine(rule *ir.Rule, value ir.Expr, slice int) {
	test := &ir.Call{Fn: inSlice(value.Type(), slice, j.Slices), Args: []ir.Expr{value}}
	rule.Body = append(rule.Body, &ir.Filter{Cond: test})
}

// inSlice returns the test that a value belongs to a slice. Values that are equal hash alike, in every process.
func inSlice(t types.Type, slice, slices int) *fn.Func {
	test := func(_ *fn.Env, n int, args []*vec.Vector, out *vec.Vector) error {
		var key []byte
		values, isOrdinal := args[0], t.IsOrdinal()
		for row := range out.Resize(n) {
			var word uint64
			switch {
			case values.IsNull(row):
			case isOrdinal:
				word = uint64(values.Words[row])
			default:
				key = types.AppendKey(key[:0], t, values.Value(row))
				word = uint64(crc32.ChecksumIEEE(key))
			}
			const golden = 0x9e3779b97f4a7c15 // which parts evenly spaced values
			out.Words[row] = types.BoolWord(int(word*golden>>32*uint64(slices)>>32) == slice)
		}
		return nil
	}
	return &fn.Func{Name: "in_slice", Args: []types.Type{t}, Result: types.Bool, Eval: test, SeesNulls: true, Total: true}
}
