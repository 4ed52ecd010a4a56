// Package dml plans INSERT, UPDATE and DELETE. Each is rewritten to a query, whose rows are handed to storage.
package dml

import (
	"github.com/dealdb/dealdb/datalog/ir"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/storage"
)

// Writer makes one statement's changes to a table. It fills in defaults and tests CHECK constraints; storage enforces
// the other constraints.
type Writer struct {
	scope    *scope.Scope
	table    *storage.Relation
	change   *storage.Change
	defaults []ir.Expr // by position, bound when first needed
	checks   *Checks
}

// NewWriter starts changing a table. Nothing is visible until Apply.
func NewWriter(s *scope.Scope, r *storage.Relation) (*Writer, error) {
	checks, err := BindChecks(s, r, r.Checks)
	if err != nil {
		return nil, err
	}
	change, err := s.Tx.Change(s.Env.Task, r.OID)
	return &Writer{s, r, change, make([]ir.Expr, len(r.Columns)), checks}, err
}

// Apply makes the changes a part of the transaction.
func (w *Writer) Apply() error { return w.change.Apply() }

// Append inserts rows whose columns belong at the given positions. The other columns take their defaults.
func (w *Writer) Append(rows *vec.Batch, positions []int) error {
	whole, err := w.complete(rows, positions)
	if err != nil {
		return err
	}
	return w.insert(whole)
}

// Load appends the output of a program, and applies the change. It returns the number of rows.
func (w *Writer) Load(program *ir.Program, positions []int) (count int64, err error) {
	err = w.scope.Run(program, func(rows *vec.Batch) error {
		count += int64(rows.N)
		return w.Append(rows, positions)
	})
	if err != nil {
		return 0, err
	}
	return count, w.Apply()
}

// FirstPositions returns the positions of a table's first n columns.
func FirstPositions(n int) []int {
	positions := make([]int, n)
	for i := range positions {
		positions[i] = i
	}
	return positions
}

func (w *Writer) insert(rows *vec.Batch) error {
	if err := w.checks.Test(rows); err != nil {
		return err
	}
	return w.change.Insert(rows)
}

// complete returns whole rows. Column i of rows belongs at positions[i], or nowhere if that is negative.
func (w *Writer) complete(rows *vec.Batch, positions []int) (*vec.Batch, error) {
	whole := &vec.Batch{N: rows.N, Cols: make([]*vec.Vector, len(w.table.Columns))}
	for i, position := range positions {
		if position >= 0 {
			col := new(vec.Vector)
			col.View(rows.Cols[i], 0, rows.N)
			col.Type, whole.Cols[position] = w.table.Columns[position].Type, col
		}
	}
	for position, col := range whole.Cols {
		if col == nil {
			var err error
			if whole.Cols[position], err = w.defaultValues(position, rows.N); err != nil {
				return nil, err
			}
		}
	}
	return whole, nil
}

// defaultValues returns n defaults of a column.
func (w *Writer) defaultValues(position, n int) (*vec.Vector, error) {
	column := w.table.Columns[position]
	if column.Counter.Kind != storage.NoCounter {
		return w.nextValues(column, n)
	}
	if w.defaults[position] == nil {
		expr, err := BindDefault(w.scope, column)
		if err != nil {
			return nil, err
		}
		w.defaults[position] = expr
	}
	expr, values := w.defaults[position], vec.New(column.Type)
	for volatile := ir.VolatilityOf(expr) == fn.Volatile; values.Len() < n; {
		value, err := ir.Eval(w.scope.Env, expr, nil)
		switch {
		case err != nil:
			return nil, err
		case volatile:
			values.Append(value)
		default:
			values.Repeat(value, n)
		}
	}
	return values, nil
}

func (w *Writer) nextValues(column storage.Column, n int) (*vec.Vector, error) {
	first, err := w.scope.Tx.Advance(w.scope.Env.Task, w.table.OID, column.Number, n)
	if err != nil {
		return nil, err
	}
	values := vec.New(column.Type)
	for i := range values.Resize(n) {
		values.Words[i] = first + int64(i)*column.Counter.Step
	}
	return values, nil
}

// BindDefault returns the default of a column that has no counter.
func BindDefault(s *scope.Scope, column storage.Column) (ir.Expr, error) {
	if column.Default == "" {
		return ir.Null(column.Type), nil
	}
	return bindStored(s, column.Default, nil, types.Column{Name: column.Name, Type: column.Type})
}

func bindStored(s *scope.Scope, text string, row []*ir.Var, target types.Column) (ir.Expr, error) {
	node, err := tree.ParseExpr(text)
	if err != nil {
		return nil, scope.Stored(err)
	}
	inner := s.WithoutParams()
	inner.MySQL = false // the text says so itself, if it is
	expr, err := inner.BindExpr(node, row, target)
	return expr, scope.Stored(err)
}
