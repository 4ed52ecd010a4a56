package fn_test

import (
	"bytes"
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/codec"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/testenv"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// A line of testdata/expressions is what follows SELECT, an arrow, and PostgreSQL's answer: a SQLSTATE, or the type and
// the value of each row. An aggregate reads FROM unnest(...) t(x, y), where an ordered-set one finds its rows sorted.
const answerArrow = "  ⇒  "

var rewrite = flag.Bool("rewrite", false, "rewrite the expression tables from PostgreSQL, and the manual from the table")

func eachTable(t *testing.T, answer func(t *testing.T, query string) string, mayRewrite bool) {
	paths, _ := filepath.Glob("testdata/expressions/*.txt")
	if len(paths) == 0 {
		t.Fatal("no tables")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			content, err := os.ReadFile(path)
			var rewritten strings.Builder
			for line := range strings.Lines(string(content)) {
				query, want, _ := strings.Cut(strings.TrimSuffix(line, "\n"), answerArrow)
				got := answer(t, "SELECT "+query)
				if rewritten.WriteString(query + answerArrow + got + "\n"); got != want && !mayRewrite {
					t.Errorf("%s\n got %s\nwant %s", query, got, want)
				}
			}
			if err == nil && mayRewrite {
				err = os.WriteFile(path, []byte(rewritten.String()), 0o644)
			}
			if err != nil {
				t.Fatal(err)
			}
		})
	}
}

func describeAnswer(t types.Type, values [][]byte) string {
	answer := t.Name()
	for _, value := range values {
		if value == nil {
			answer += " null"
		} else {
			answer += " ‹" + strings.ReplaceAll(string(value), "\n", "↵") + "›"
		}
	}
	return answer
}

func TestTablesHoldPostgresAnswers(t *testing.T) {
	port := testenv.Postgres(t)
	connect := func(database string) *pgconn.PgConn {
		conn, err := pgconn.Connect(t.Context(), fmt.Sprintf("postgres://postgres@127.0.0.1:%d/%s", port, database))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close(t.Context()) })
		return conn
	}
	// Letters are those of Unicode, and the order is that of bytes.
	const create = "CREATE DATABASE letters TEMPLATE template0 LC_CTYPE 'C.UTF-8' LC_COLLATE 'C.UTF-8'"
	if err := connect("postgres").Exec(t.Context(), create).Close(); err != nil {
		t.Fatal(err)
	}
	conn := connect("letters")
	eachTable(t, func(t *testing.T, query string) string {
		reader := conn.ExecParams(t.Context(), query, nil, nil, nil, nil)
		var resultType types.Type
		if fields := reader.FieldDescriptions(); len(fields) > 0 {
			resultType, _ = types.ByOID(fields[0].DataTypeOID)
		}
		result := reader.Read()
		if fault := new(pgconn.PgError); errors.As(result.Err, &fault) {
			return fault.Code
		}
		return describeAnswer(resultType, slices.Concat(result.Rows...))
	}, *rewrite)
}

func newEnv(t testing.TB) *fn.Env { return &fn.Env{Task: task.Unlimited(t.Context()), Zone: time.UTC} }

func TestExpressions(t *testing.T) {
	eachTable(t, func(t *testing.T, query string) string { return answerOf(t, newEnv(t), query) }, false)
}

func answerOf(t *testing.T, env *fn.Env, query string) string {
	tree, err := pg.Parse(query)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	e := evaluator{t: t, expressionBinder: expressionBinder{env: env}}
	column := e.run(tree.Stmts[0].Stmt.GetSelectStmt())
	if e.err != nil {
		return sqlerr.From(e.err).Code
	}
	values := make([][]byte, column.Len())
	for i := range values {
		if !column.IsNull(i) {
			values[i] = codec.AppendText([]byte{}, column.Type, column.Value(i), nil)
		}
	}
	return describeAnswer(column.Type, values)
}

type evaluator struct {
	t *testing.T
	expressionBinder
}

func (e *evaluator) run(query *pg.SelectStmt) *vec.Vector {
	target := query.TargetList[0].GetResTarget().Val
	if call := target.GetFuncCall(); len(query.FromClause) > 0 {
		return e.aggregate(call, query.FromClause[0].GetRangeFunction())
	} else if call != nil && fn.IsGenerator(lastName(call.Funcname)) {
		return e.generate(lastName(call.Funcname), e.all(call.Args))
	}
	expr := e.bind(target)
	return vec.Of(expr.Type(), e.value(expr, nil))
}

// value evaluates an expression, and checks that each call in it gives the same in a batch.
func (e *evaluator) value(expr ir.Expr, row map[*ir.Var]types.Value) types.Value {
	if e.err != nil {
		return types.Null
	}
	v, err := ir.Eval(e.env, expr, row)
	call, isCall := expr.(*ir.Call)
	if e.err = err; !isCall || v.Null && !call.Fn.SeesNulls && err == nil {
		return v
	}
	if err != nil {
		if call.Fn.Total && !slices.ContainsFunc(call.Args, func(arg ir.Expr) bool {
			_, err := ir.Eval(e.env, arg, row)
			return err != nil
		}) {
			e.t.Errorf("%s is total, but: %v", call.Fn.Name, err)
		}
		return v
	}
	for _, constant := range []bool{false, true} {
		args, out := make([]*vec.Vector, len(call.Args)), vec.New(call.Fn.Result)
		for i, arg := range call.Args {
			value := e.value(arg, row)
			if args[i] = vec.Of(arg.Type(), value, value, value); constant {
				args[i].Repeat(value, 3)
			}
		}
		err := call.Fn.Eval(e.env, 3, args, out)
		if err != nil || out.Len() != 3 || types.Compare(out.Type, out.Value(2), v) != 0 {
			e.t.Errorf("%s gives %v alone, and %v, %v in a batch", call.Fn.Name, v, out, err)
		}
	}
	return v
}

func (e *evaluator) generate(name string, args []ir.Expr) *vec.Vector {
	g, err := fn.LookupGenerator(name, typesOf(args))
	if e.err = cmp.Or(e.err, err); e.err != nil {
		return nil
	}
	var vectors []*vec.Vector
	for _, arg := range e.convert(args, g.Args) {
		vectors = append(vectors, vec.Of(arg.Type(), types.Null, e.value(arg, nil)))
	}
	rows := &fn.Rows{Cols: vec.NewBatch(vec.TypesOf(g.Columns)).Cols, Next: func() error { return nil }}
	if e.err = cmp.Or(e.err, g.Generate(e.env, vectors, 1, rows)); len(g.Columns) == 1 || rows.Cols[0].Len() == 0 {
		return rows.Cols[0]
	}
	pack := fn.MakeRecord(types.RecordOf(g.Columns...))
	records := vec.New(pack.Result)
	e.err = cmp.Or(e.err, pack.Eval(e.env, rows.Cols[0].Len(), rows.Cols, records))
	return records
}

func (e *evaluator) aggregate(call *pg.FuncCall, from *pg.RangeFunction) *vec.Vector {
	var rows []map[*ir.Var]types.Value
	e.columns = map[string]*ir.Var{}
	for c, list := range from.Functions[0].GetList().Items[0].GetFuncCall().Args {
		values := e.generate("unnest", []ir.Expr{e.bind(list)})
		v := ir.NewVar(from.Alias.Colnames[c].GetString_().Sval, values.Type)
		e.columns[v.Name] = v
		for i := range values.Len() {
			if c == 0 {
				rows = append(rows, map[*ir.Var]types.Value{})
			}
			rows[i][v] = values.Value(i)
		}
	}
	args := e.all(call.Args)
	if call.AggWithinGroup {
		args = append(args, e.bind(call.AggOrder[0].GetSortBy().Node))
	}
	a, err := fn.LookupAggregate(lastName(call.Funcname), typesOf(args))
	if e.err = cmp.Or(e.err, err); e.err != nil {
		return nil
	}
	input := vec.NewBatch(a.Args)
	for _, row := range rows {
		for i, arg := range e.convert(args, a.Args) {
			input.Cols[i].Append(e.value(arg, row))
		}
	}
	input.N = len(rows)
	states, out := a.New(e.env), vec.New(a.Result)
	states.Grow(1)
	if e.err = cmp.Or(e.err, states.Update(input.N, nil, input.Cols), states.Result([]int32{0}, out)); e.err == nil {
		e.checkInPieces(a, input, out.Value(0))
	}
	return out
}

// checkInPieces gives an aggregate its rows in a numbered group and, if it allows that, merges two halves.
func (e *evaluator) checkInPieces(a *fn.Aggregate, input *vec.Batch, want types.Value) {
	first, second := a.New(e.env), a.New(e.env)
	if a.OrderSensitive {
		second = first
	}
	first.Grow(3)
	second.Grow(3)
	var err error
	var half vec.Batch
	for i, states := range []fn.Accumulator{first, second} {
		half.View(input, i*input.N/2, (i+1)*input.N/2)
		err = cmp.Or(err, states.Update(half.N, slices.Repeat([]int32{2}, half.N), half.Cols))
	}
	if !a.OrderSensitive {
		err = cmp.Or(err, first.Merge(second, []int32{2, 1}, []int32{2, 2}))
	}
	out := vec.New(a.Result)
	if err = cmp.Or(err, first.Result([]int32{2}, out)); err != nil {
		e.t.Fatalf("%s in pieces: %v", a.Name, err)
	}
	got := out.Value(0)
	rounded := a.Result.IsFloat() && math.Abs(got.Float()-want.Float()) <= 1e-9*math.Abs(want.Float())
	if !rounded && types.Compare(a.Result, got, want) != 0 || !bytes.Equal(got.Bytes, want.Bytes) {
		e.t.Errorf("%s gives %v at once, and %v in pieces", a.Name, want, got)
	}
}
