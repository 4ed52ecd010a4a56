package dml

import (
	"cmp"
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/fn"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// target is the table that a statement changes.
type target struct {
	*storage.Relation
	alias string // its name in the statement
}

func claim(s *scope.Scope, name *pg.RangeVar, command string) (target, error) {
	r, err := s.ClaimTable(name, command)
	return target{r, cmp.Or(name.GetAlias().GetAliasname(), name.Relname)}, err
}

// holding returns an item of FROM that has the target's name and the given rows, with hidden columns at the end.
func (t target) holding(s *scope.Scope, rows table.Table) *pg.Node {
	r := &sqlfront.Relation{
		Schema: t.Schema, Name: t.Name, OID: t.OID, Table: rows, Hidden: len(rows.Columns()) - len(t.Columns),
	}
	if t.alias == t.Name {
		return s.Overlay(r, "")
	}
	return s.Overlay(r, t.alias)
}

// buffer keeps rows within the statement's budget.
type buffer struct {
	columns []types.Column
	rows    *vec.Batch
	meter   budget.Meter
}

func newBuffer(s *scope.Scope, what string, columns []types.Column) *buffer {
	return &buffer{columns, vec.NewBatch(vec.TypesOf(columns)), budget.Meter{Account: s.Env.Task.Memory, What: what}}
}

func (b *buffer) add(rows *vec.Batch) error {
	if err := b.meter.Add(b.rows.GrowthFor(rows)); err != nil {
		return err
	}
	b.rows.AppendBatch(rows)
	return b.meter.Set(2 * b.rows.Size()) // as much again for the table that is made of them
}

// numbered returns a table of some adjacent columns, and a last one that holds each row's number.
func (b *buffer) numbered(from, to int, name string) table.Table {
	numbers := vec.New(types.Int8)
	for i := range numbers.Resize(b.rows.N) {
		numbers.Words[i] = int64(i)
	}
	return table.FromBatch(
		append(b.columns[from:to:to], types.Column{Name: name, Type: types.Int8}),
		&vec.Batch{N: b.rows.N, Cols: append(b.rows.Cols[from:to:to], numbers)})
}

// rowNumber names the hidden column by which tables that came from one buffer are joined again.
const rowNumber = "\x00row"

// source is an item of UPDATE's FROM or DELETE's USING, whose columns RETURNING may read.
type source struct {
	alias string
	width int
}

// returning evaluates a RETURNING list, as a query over the rows that the statement wrote or deleted. Beside each of
// those it keeps the rows of the sources that it was joined with. All its methods accept a nil receiver.
type returning struct {
	*buffer
	scope   *scope.Scope
	target  target
	with    *pg.WithClause
	list    []*pg.Node
	sources []source
	result  []sqlfront.Column
}

// newReturning returns nil if the list is empty. joined holds the columns of all the sources.
func newReturning(s *scope.Scope, t target, with *pg.WithClause, list []*pg.Node, sources []source,
	joined []types.Column,
) (*returning, error) {
	if len(list) == 0 {
		return nil, nil
	}
	if err := refuseAggregates("RETURNING", list); err != nil {
		return nil, err
	}
	r := &returning{newBuffer(s, "RETURNING", append(t.Shape(), joined...)), s, t, with, list, sources, nil}
	query, err := r.bind()
	if err != nil {
		return nil, err
	}
	r.result = query.Columns
	return r, nil
}

func (r *returning) bind() (*sqlfront.Query, error) {
	at := len(r.target.Columns)
	from := []*pg.Node{r.target.holding(r.scope, r.numbered(0, at, rowNumber))}
	var where *pg.Node
	for _, s := range r.sources {
		rows := &sqlfront.Relation{Name: s.alias, Table: r.numbered(at, at+s.width, rowNumber), Hidden: 1}
		from, at = append(from, r.scope.Overlay(rows, "")), at+s.width
		where = tree.And(where, tree.Equal(tree.Column(r.target.alias, rowNumber), tree.Column(s.alias, rowNumber)))
	}
	return r.scope.Bind(tree.Select(r.with, r.list, from, where), nil)
}

func (r *returning) resultColumns() []sqlfront.Column {
	if r == nil {
		return nil
	}
	return r.result
}

// keep records whole rows of the target, and the sources' columns beside them.
func (r *returning) keep(rows *vec.Batch, joined []*vec.Vector) error {
	if r == nil {
		return nil
	}
	return r.add(&vec.Batch{N: rows.N, Cols: slices.Concat(rows.Cols, joined)})
}

// finish applies a statement's change, passes on what RETURNING gives, and returns the command tag.
func finish(w *Writer, r *returning, command string, count int, emit func(*vec.Batch) error) (string, error) {
	if err := w.Apply(); err != nil {
		return "", err
	}
	tag := command + " " + strconv.Itoa(count)
	if r == nil {
		return tag, nil
	}
	query, err := r.bind()
	if err != nil {
		return "", err
	}
	return tag, r.scope.Run(query.Program, emit)
}

// refuseAggregates keeps expressions that are about one row from making a grouped query of the rewritten statement.
func refuseAggregates(clause string, exprs []*pg.Node) (err error) {
	for _, expr := range exprs {
		tree.EachOutsideQueries(expr, func(call *pg.FuncCall) {
			name := call.Funcname[len(call.Funcname)-1].GetString_().GetSval()
			switch at := int(call.Location); {
			case call.Over != nil:
				err = sqlerr.New(sqlerr.Windowing, "window functions are not allowed in %s", clause).At(at)
			case fn.IsAggregate(name):
				err = sqlerr.New(sqlerr.Grouping, "aggregate functions are not allowed in %s", clause).At(at)
			case fn.IsGenerator(name):
				err = sqlerr.New(sqlerr.FeatureNotSupported, "set-returning functions are not allowed in %s", clause).At(at)
			}
		})
	}
	return err
}
