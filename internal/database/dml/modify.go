package dml

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
	"github.com/dealdb/dealdb/sqlfront"
	"github.com/dealdb/dealdb/storage"
)

// modification is an UPDATE or a DELETE. Its query has the columns of row, then each row's position, and then, if
// there is a RETURNING list, the columns of each source followed by a column named endOfSource.
type modification struct {
	scope   *scope.Scope
	command string
	target  target
	with    *pg.WithClause
	from    []*pg.Node
	where   *pg.Node

	row       []*pg.Node // the new row of an UPDATE, or the old one for DELETE ... RETURNING
	positions []int      // of an UPDATE: see assignments
	assigned  []int      // the positions that an UPDATE sets

	query     *sqlfront.Query
	joined    []int // the sources' columns in the query
	returning *returning
}

const endOfSource = "\x00end"

// Update plans an UPDATE.
func Update(s *scope.Scope, stmt *pg.UpdateStmt) (plan *scope.Plan, err error) {
	m := &modification{scope: s, command: "UPDATE", with: stmt.WithClause, from: stmt.FromClause, where: stmt.WhereClause}
	if m.target, err = claim(s, stmt.Relation, m.command); err != nil {
		return nil, err
	}
	if m.row, m.positions, err = assignments(m.target, stmt.TargetList); err != nil {
		return nil, err
	}
	for _, item := range stmt.TargetList {
		position, _ := scope.Position(m.target.Relation, item.GetResTarget().Name, -1) // assignments has found it
		m.assigned = append(m.assigned, position)
	}
	return m.plan(stmt.ReturningList)
}

// Delete plans a DELETE.
func Delete(s *scope.Scope, stmt *pg.DeleteStmt) (plan *scope.Plan, err error) {
	m := &modification{scope: s, command: "DELETE", with: stmt.WithClause, from: stmt.UsingClause, where: stmt.WhereClause}
	if m.target, err = claim(s, stmt.Relation, m.command); err != nil {
		return nil, err
	}
	if len(stmt.ReturningList) > 0 {
		if m.row, _, err = assignments(m.target, nil); err != nil {
			return nil, err
		}
	}
	return m.plan(stmt.ReturningList)
}

func (m *modification) plan(returned []*pg.Node) (*scope.Plan, error) {
	if m.where.GetCurrentOfExpr() != nil {
		return nil, sqlerr.Unsupported("WHERE CURRENT OF")
	}
	m.scope.Changed = m.target.Relation
	rows, err := m.scope.Snapshot.Numbered(m.target.Relation)
	if err != nil {
		return nil, err
	}
	list := append(slices.Clone(m.row), tree.Target(tree.Column(m.target.alias, storage.PositionColumn)))
	var sources []source
	if len(returned) > 0 {
		if err := refuseMergedColumns(m.from); err != nil {
			return nil, err
		}
		sources = sourcesOf(m.from...)
	}
	for _, s := range sources {
		list = append(list, tree.Target(tree.Star(s.alias)), tree.Named(tree.Null(), endOfSource))
	}
	from := append([]*pg.Node{m.target.holding(m.scope, rows)}, m.from...)
	if m.query, err = m.scope.Bind(tree.Select(m.with, list, from, m.where), m.target.Shape()[:len(m.row)]); err != nil {
		return nil, err
	}
	joined := m.measure(sources)
	if m.returning, err = newReturning(m.scope, m.target, m.with, returned, sources, joined); err != nil {
		return nil, err
	}
	return &scope.Plan{Columns: m.returning.resultColumns(), Program: m.query.Program, Run: m.run}, nil
}

// sourcesOf lists the names that items of FROM bring into scope.
func sourcesOf(items ...*pg.Node) (sources []source) {
	for _, item := range items {
		aliased, _ := tree.Unwrap(item).(interface{ GetAlias() *pg.Alias })
		switch {
		case aliased != nil && aliased.GetAlias() != nil:
			sources = append(sources, source{alias: aliased.GetAlias().Aliasname})
		case item.GetRangeVar() != nil:
			sources = append(sources, source{alias: item.GetRangeVar().Relname})
		case item.GetJoinExpr() != nil:
			sources = append(sources, sourcesOf(item.GetJoinExpr().Larg, item.GetJoinExpr().Rarg)...)
		case item.GetRangeFunction() != nil:
			call := item.GetRangeFunction().Functions[0].GetList().Items[0].GetFuncCall()
			if names := tree.Names(call.GetFuncname()); len(names) > 0 {
				sources = append(sources, source{alias: names[len(names)-1]})
			}
		}
	}
	return sources
}

// refuseMergedColumns fails for a join whose columns are not simply those of its sources.
func refuseMergedColumns(items []*pg.Node) error {
	for _, item := range items {
		join := item.GetJoinExpr()
		if join == nil || join.Alias != nil {
			continue
		}
		if join.IsNatural || len(join.UsingClause) > 0 {
			return sqlerr.Unsupported("RETURNING beside a NATURAL join or JOIN ... USING").WithHint("Join with ON.")
		}
		if err := refuseMergedColumns([]*pg.Node{join.Larg, join.Rarg}); err != nil {
			return err
		}
	}
	return nil
}

// measure finds the width of each source, and returns all their columns.
func (m *modification) measure(sources []source) (joined []types.Column) {
	for i := len(m.row) + 1; i < len(m.query.Columns); i++ {
		if c := m.query.Columns[i]; c.Name == endOfSource {
			sources = sources[1:]
		} else {
			sources[0].width++
			m.joined, joined = append(m.joined, i), append(joined, types.Column{Name: c.Name, Type: c.Type})
		}
	}
	return joined
}

func (m *modification) run(emit func(*vec.Batch) error) (string, error) {
	w, err := NewWriter(m.scope, m.target.Relation)
	if err != nil {
		return "", err
	}
	w.change.AssignsOnly(m.assigned)
	count := 0
	err = m.scope.Run(m.query.Program, func(b *vec.Batch) error {
		// A row that joins with several others is changed once, by the first.
		if fresh := w.change.Delete(b.Cols[len(m.row)].Words); len(fresh) < b.N {
			picked := vec.NewBatch(b.Types())
			picked.Gather(b, fresh)
			b = picked
		}
		count += b.N
		return m.replace(w, b)
	})
	if err != nil {
		return "", err
	}
	return finish(w, m.returning, m.command, count, emit)
}

// replace does what remains for rows that have been deleted.
func (m *modification) replace(w *Writer, b *vec.Batch) (err error) {
	if b.N == 0 {
		return nil
	}
	rows := &vec.Batch{N: b.N, Cols: b.Cols[:len(m.row)]}
	if m.positions != nil {
		if rows, err = w.complete(rows, m.positions); err != nil {
			return err
		}
		if err := w.insert(rows); err != nil {
			return err
		}
	}
	joined := make([]*vec.Vector, len(m.joined))
	for i, column := range m.joined {
		joined[i] = b.Cols[column]
	}
	return m.returning.keep(rows, joined)
}
