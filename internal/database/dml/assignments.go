package dml

import (
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/database/scope"
	"github.com/dealdb/dealdb/internal/database/tree"
	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/storage"
)

// assignments turns a SET clause into a select list that gives a whole new row. positions is what Writer.complete
// needs to replace the columns that are set to DEFAULT.
func assignments(t target, clause []*pg.Node) (list []*pg.Node, positions []int, err error) {
	list, positions = make([]*pg.Node, len(t.Columns)), FirstPositions(len(t.Columns))
	for _, item := range clause {
		set := item.GetResTarget()
		position, err := scope.Position(t.Relation, set.Name, set.Location)
		if err != nil {
			return nil, nil, err
		}
		value, err := assignedValue(set)
		switch {
		case err != nil:
			return nil, nil, sqlerr.From(err).At(int(set.Location))
		case list[position] != nil:
			return nil, nil, sqlerr.New(sqlerr.Syntax, "multiple assignments to same column %q", set.Name)
		case value.GetSetToDefault() != nil:
			value, positions[position] = tree.Null(), -1
		case t.Columns[position].Counter.Kind == storage.IdentityAlways:
			return nil, nil, sqlerr.New(generatedAlways, "column %q can only be updated to DEFAULT", set.Name)
		}
		if err := refuseAggregates("UPDATE", []*pg.Node{value}); err != nil {
			return nil, nil, err
		}
		list[position] = pg.MakeResTargetNodeWithVal(value, set.Location)
	}
	for position, column := range t.Columns {
		if list[position] == nil {
			list[position] = tree.Target(tree.Column(t.alias, column.Name))
		}
	}
	return list, positions, nil
}

// assignedValue returns the expression for one column, which may be a part of SET (a, b) = ....
func assignedValue(set *pg.ResTarget) (*pg.Node, error) {
	if len(set.Indirection) > 0 {
		return nil, sqlerr.Unsupported("assignment to a part of a column")
	}
	several := set.Val.GetMultiAssignRef()
	if several == nil {
		return set.Val, nil
	}
	index, count := int(several.Colno-1), int(several.Ncolumns)
	mismatch := sqlerr.New(sqlerr.Syntax, "number of columns does not match number of values")
	if row := several.Source.GetRowExpr(); row != nil {
		if len(row.Args) != count {
			return nil, mismatch
		}
		return row.Args[index], nil
	}
	link := several.Source.GetSubLink()
	if link.GetSubLinkType() != pg.SubLinkType_EXPR_SUBLINK {
		return nil, sqlerr.Unsupported("setting several columns from anything but a sub-SELECT or ROW()")
	}
	query := link.Subselect.GetSelectStmt()
	if len(query.TargetList) > count {
		return nil, mismatch
	}
	names := make([]string, count)
	for i := range names {
		names[i] = "c" + strconv.Itoa(i)
	}
	picked := []*pg.Node{tree.Target(tree.Column(names[index]))}
	return tree.Scalar(tree.Select(nil, picked, []*pg.Node{tree.Subquery(query, "row", names...)}, nil)), nil
}
