package pgcatalog

import (
	"bytes"
	"reflect"
	"time"

	"github.com/dealdb/dealdb/internal/table"
	"github.com/dealdb/dealdb/internal/task"
	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/internal/vec"
)

// row is a row of a system relation, by column name. See toValue for what it may hold.
type row map[string]any

// lazy is a cell that is costly, and so is computed only if its column is read.
type lazy func() any

// contents gives the rows of each system relation. One that is missing here describes a feature that dealdb does not
// have, and is empty.
func contents(l *layout) func(*builder) {
	if l.schema == informationSchema {
		return informationContents[l.name]
	}
	return catalogContents[l.name]
}

var catalogContents = map[string]func(*builder){
	"pg_namespace":   namespaceRows,
	"pg_class":       classRows,
	"pg_attribute":   attributeRows,
	"pg_attrdef":     defaultRows,
	"pg_description": descriptionRows,
	"pg_rewrite":     rewriteRows,
	"pg_depend":      dependencyRows,
	"pg_tables":      tableRows,
	"pg_views":       viewRows,

	"pg_index":      indexRows,
	"pg_indexes":    indexDefinitionRows,
	"pg_constraint": constraintRows,
	"pg_sequence":   sequenceRows,
	"pg_sequences":  sequenceViewRows,

	"pg_type":      typeRows,
	"pg_cast":      castRows,
	"pg_opclass":   operatorClassRows,
	"pg_proc":      procedureRows,
	"pg_aggregate": aggregateRows,
	"pg_operator":  operatorRows,

	"pg_am":                  accessMethodRows,
	"pg_collation":           collationRows,
	"pg_language":            languageRows,
	"pg_tablespace":          tablespaceRows,
	"pg_database":            databaseRows,
	"pg_authid":              roleRows,
	"pg_roles":               roleRows,
	"pg_shadow":              userRows,
	"pg_user":                userRows,
	"pg_settings":            settingRows,
	"pg_prepared_statements": statementRows,
	"pg_cursors":             cursorRows,
	"pg_stat_activity":       activityRows,
	"pg_stat_database":       databaseStatisticRows,
	"pg_stat_all_tables":     func(b *builder) { tableStatisticRows(b, true) },
	"pg_stat_user_tables":    func(b *builder) { tableStatisticRows(b, false) },
	"pg_stat_all_indexes":    indexStatisticRows,
	"pg_stat_user_indexes":   indexStatisticRows,
}

// systemTable is a system relation. Its rows are made when it is scanned, and only with the columns that are read.
type systemTable struct {
	catalog *Catalog
	layout  *layout
}

func (t *systemTable) Columns() []types.Column { return t.layout.columns }

func (t *systemTable) Stats(int) table.Stats { return table.Stats{} }

func (t *systemTable) Info() table.Info {
	switch t.layout.name {
	case "pg_attribute", "pg_proc", "columns":
		return table.Info{Rows: 2000}
	}
	if contents(t.layout) == nil {
		return table.Info{Rows: 1}
	}
	return table.Info{Rows: 100}
}

func (t *systemTable) Scan(_ *task.Task, request table.Request) (table.Scan, error) {
	columns := make([]types.Type, len(request.Columns))
	for i, c := range request.Columns {
		columns[i] = t.layout.columns[c].Type
	}
	return table.Parts(1, func(_ int, emit func(*vec.Batch) error) error {
		rows := vec.NewBatch(columns)
		b := &builder{Catalog: t.catalog, layout: t.layout, ranges: request.Ranges}
		b.add = func(r row) {
			rows.N++
			for i, c := range request.Columns {
				if cell, given := r[t.layout.columns[c].Name]; given {
					rows.Cols[i].Append(toValue(columns[i], cell))
				} else {
					rows.Cols[i].Append(t.layout.omitted[c])
				}
			}
		}
		if fill := contents(t.layout); fill != nil {
			fill(b)
		}
		if rows.N == 0 {
			return nil
		}
		return emit(rows)
	}), nil
}

// builder receives the rows of one scan.
type builder struct {
	*Catalog
	layout *layout
	ranges []table.Range
	add    func(row)
}

// wants reports whether the scan could keep a row with this name or OID in the given column. Asking first saves
// opening every file in the folder to describe one.
func (b *builder) wants(column string, cell any) bool {
	for _, r := range b.ranges {
		if c := b.layout.columns[r.Column]; c.Name == column {
			v := toValue(c.Type, cell)
			if !r.Low.Null && isLess(v, r.Low) || !r.High.Null && isLess(r.High, v) {
				return false
			}
		}
	}
	return true
}

func isLess(a, b types.Value) bool { return a.Word < b.Word || bytes.Compare(a.Bytes, b.Bytes) < 0 }

// toValue converts a cell to type t. It is nil, a types.Value, a string, a boolean, an integer, a time, a slice of
// those, or lazy.
func toValue(t types.Type, cell any) types.Value {
	switch cell := cell.(type) {
	case nil:
		return types.Null
	case types.Value:
		return cell
	case lazy:
		return toValue(t, cell())
	case string:
		return types.TextValue(cell)
	case bool:
		return types.BoolValue(cell)
	case time.Time:
		if cell.IsZero() {
			return types.Null
		}
		return types.IntValue(cell.UnixMicro())
	}
	switch v := reflect.ValueOf(cell); {
	case v.CanInt() && t.IsFloat():
		return types.FloatValue(float64(float32(v.Int())))
	case v.CanInt():
		return types.IntValue(v.Int())
	case v.CanUint():
		return types.IntValue(int64(v.Uint()))
	default:
		var list []byte
		for i := range v.Len() {
			list = types.AppendElement(list, t.Elem(), toValue(t.Elem(), v.Index(i).Interface()))
		}
		return types.Value{Bytes: list}
	}
}

// when returns value if the condition holds, and otherwise null.
func when(condition bool, value any) any { return either[any](condition, value, nil) }

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

// unlessEmpty makes null of an empty string.
func unlessEmpty(text string) any { return when(text != "", text) }
