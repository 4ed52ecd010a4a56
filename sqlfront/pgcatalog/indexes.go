package pgcatalog

import (
	"cmp"
	"strings"
	"sync"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/dealdb/dealdb/internal/types"
	"github.com/dealdb/dealdb/sqlfront"
)

// indexDetails is what an index's definition says of its keys.
type indexDetails struct {
	keys      []string // each a quoted name or an expression
	options   []int    // pg_index.indoption
	predicate string
}

// The bits of pg_index.indoption.
const (
	descending = 1 << iota
	nullsFirst
)

func indexObject(table *object, index *Index) *object {
	o := &object{oid: index.OID, name: index.Name, schema: table.schema, relation: table.relation, index: index}
	o.columns = func() []Column {
		columns := make([]Column, len(index.Columns))
		for i, number := range index.Columns {
			key := cmp.Or(table.column(number), &Column{Name: "expr", Type: types.Unknown})
			columns[i] = Column{Number: i + 1, Name: key.Name, Type: key.Type}
		}
		return columns
	}
	o.indexDetails = sync.OnceValue(func() indexDetails {
		details := indexDetails{options: make([]int, len(index.Columns))}
		for _, c := range o.columns() {
			details.keys = append(details.keys, quote(c.Name))
		}
		if index.Definition != "" {
			details.read(index.Definition)
		}
		return details
	})
	return o
}

func (d *indexDetails) read(definition string) {
	statements, err := sqlfront.Parse("CREATE INDEX ON t " + definition)
	if err != nil {
		return
	}
	statement := statements[0].Node.GetIndexStmt()
	for i, param := range statement.IndexParams[:min(len(statement.IndexParams), len(d.keys))] {
		key := param.GetIndexElem()
		if key.Expr != nil {
			d.keys[i] = expressionText(key.Expr)
		}
		if key.Ordering == pg.SortByDir_SORTBY_DESC {
			d.options[i] = descending | nullsFirst
		}
		switch key.NullsOrdering {
		case pg.SortByNulls_SORTBY_NULLS_FIRST:
			d.options[i] |= nullsFirst
		case pg.SortByNulls_SORTBY_NULLS_LAST:
			d.options[i] &^= nullsFirst
		}
	}
	if statement.WhereClause != nil {
		d.predicate = expressionText(statement.WhereClause)
	}
}

func expressionText(expr *pg.Node) string {
	tree := must(pg.Parse("SELECT 1"))
	tree.Stmts[0].Stmt.GetSelectStmt().TargetList[0].GetResTarget().Val = expr
	text, _ := pg.Deparse(tree)
	return strings.TrimPrefix(text, "SELECT ")
}

// indexDefinition returns the statement that makes an index. If pretty, a visible table's schema is left out.
func (c *Catalog) indexDefinition(o *object, pretty bool) string {
	table := c.objects().byOID[o.relation.OID]
	definition := o.index.Definition
	if definition == "" {
		definition = "(" + strings.Join(o.indexDetails().keys, ", ") + ")"
		definition += either(o.index.NullsNotDistinct, " NULLS NOT DISTINCT", "")
	}
	if strings.HasPrefix(definition, "(") {
		definition = "USING btree " + definition
	}
	return "CREATE " + either(o.index.Unique, "UNIQUE ", "") + "INDEX " + quote(o.name) + " ON " +
		either(pretty, c.nameOf(table), table.fullName()) + " " + definition
}

func (c *Catalog) indexes() []*object {
	return c.objectsWhere(func(o *object) bool { return o.index != nil })
}

func indexRows(b *builder) {
	for _, o := range b.indexes() {
		var collations, classes []uint32
		var expressions []string
		details := o.indexDetails()
		for i, c := range o.columns() {
			collations, classes = append(collations, collationOf(c.Type)), append(classes, operatorClassOf(c.Type))
			if o.index.Columns[i] == 0 {
				expressions = append(expressions, details.keys[i])
			}
		}
		b.add(row{
			"indexrelid": o.oid, "indrelid": o.relation.OID, "indnatts": len(classes), "indnkeyatts": len(classes),
			"indisunique": o.index.Unique, "indisprimary": o.index.Primary, "indnullsnotdistinct": o.index.NullsNotDistinct,
			"indkey": o.index.Columns, "indcollation": collations, "indclass": classes, "indoption": details.options,
			"indexprs": unlessEmpty(strings.Join(expressions, ", ")), "indpred": unlessEmpty(details.predicate),
		})
	}
}

func indexDefinitionRows(b *builder) {
	for _, o := range b.indexes() {
		b.add(row{
			"schemaname": o.schema.Name, "tablename": o.relation.Name, "indexname": o.name,
			"indexdef": b.indexDefinition(o, false),
		})
	}
}

func indexStatisticRows(b *builder) {
	for _, o := range b.indexes() {
		b.add(row{
			"relid": o.relation.OID, "indexrelid": o.oid, "schemaname": o.schema.Name, "relname": o.relation.Name,
			"indexrelname": o.name,
		})
	}
}

// constraint is a key or a check. Exactly one of index and check is set.
type constraint struct {
	oid   uint32
	name  string
	table *object
	index *Index
	check *Check
}

func (o *object) constraints() (list []constraint) {
	if !o.isRelation() {
		return nil
	}
	for i := range o.relation.Indexes {
		if index := &o.relation.Indexes[i]; index.ConstraintOID != 0 {
			list = append(list, constraint{oid: index.ConstraintOID, name: index.Name, table: o, index: index})
		}
	}
	for i, check := range o.relation.Checks {
		list = append(list, constraint{oid: check.OID, name: check.Name, table: o, check: &o.relation.Checks[i]})
	}
	return list
}

func (c *Catalog) constraints() (list []constraint) {
	for _, o := range c.objects().all {
		list = append(list, o.constraints()...)
	}
	return list
}

// kind returns the keywords that declare the constraint.
func (k constraint) kind() string {
	if k.check != nil {
		return "CHECK"
	}
	return either(k.index.Primary, "PRIMARY KEY", "UNIQUE")
}

func (k constraint) columns() []int {
	if k.check != nil {
		return k.check.Columns
	}
	return k.index.Columns
}

func (k constraint) columnNames() (names []string) {
	for _, number := range k.columns() {
		names = append(names, k.table.column(number).Name)
	}
	return names
}

func (k constraint) comment() string {
	if k.check != nil {
		return k.check.Comment
	}
	return k.index.Comment
}

func (k constraint) definition(pretty bool) string {
	if k.check != nil {
		return "CHECK (" + either(pretty, k.check.Expression, "("+k.check.Expression+")") + ")"
	}
	names := k.columnNames()
	for i, name := range names {
		names[i] = quote(name)
	}
	return k.kind() + either(k.index.NullsNotDistinct, " NULLS NOT DISTINCT", "") + " (" + strings.Join(names, ", ") + ")"
}

func constraintRows(b *builder) {
	for _, k := range b.constraints() {
		r := row{
			"oid": k.oid, "conname": k.name, "connamespace": k.table.schema.OID, "conrelid": k.table.oid,
			"contype": strings.ToLower(k.kind()[:1]), "conkey": when(len(k.columns()) > 0, k.columns()),
			"confupdtype": " ", "confdeltype": " ", "confmatchtype": " ",
		}
		if k.check != nil {
			r["conbin"] = k.check.Expression
		} else {
			r["conindid"], r["connoinherit"] = k.index.OID, true
		}
		b.add(r)
	}
}
