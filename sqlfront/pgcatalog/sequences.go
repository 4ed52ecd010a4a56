package pgcatalog

import (
	"math"
)

// A column that numbers its rows is described as PostgreSQL's identity columns are, with a sequence that it owns:
// that is how clients tell that they may leave the column out. No statement can name the sequence.

// sequenceObjects returns a table's sequences, with names that are not taken.
func sequenceObjects(table *object, taken func(name string) bool) (list []*object) {
	if table.isSystem || table.relation.Kind != Table {
		return nil
	}
	for _, c := range table.columns() {
		if c.Identity != nil {
			name := table.name + "_" + c.Name + "_seq"
			for taken(name) {
				name += "1"
			}
			list = append(list, &object{
				oid: partOID(table, c.Number), name: name, schema: table.schema, relation: table.relation, owner: &c,
				columns: func() []Column { return nil },
			})
		}
	}
	return list
}

func (c *Catalog) sequences() []*object {
	return c.objectsWhere(func(o *object) bool { return o.owner != nil })
}

// bounds returns the range of a sequence, which runs from about zero to the end of its column's type.
func (o *object) bounds() (low, high int64) {
	high = math.MaxInt64 >> (64 - 8*o.owner.Type.Length())
	if identity := o.owner.Identity; identity.Step < 0 {
		return -high - 1, max(identity.Start, -1)
	}
	return min(o.owner.Identity.Start, 1), high
}

func sequenceRows(b *builder) {
	for _, o := range b.sequences() {
		low, high := o.bounds()
		b.add(row{
			"seqrelid": o.oid, "seqtypid": o.owner.Type.OID(), "seqstart": o.owner.Identity.Start,
			"seqincrement": o.owner.Identity.Step, "seqmin": low, "seqmax": high, "seqcache": 1,
		})
	}
}

func sequenceViewRows(b *builder) {
	for _, o := range b.sequences() {
		low, high := o.bounds()
		b.add(row{
			"schemaname": o.schema.Name, "sequencename": o.name, "sequenceowner": b.session().User,
			"data_type": o.owner.Type.OID(), "start_value": o.owner.Identity.Start, "increment_by": o.owner.Identity.Step,
			"min_value": low, "max_value": high, "cycle": false, "cache_size": 1,
		})
	}
}

func serialSequence(a arguments, table *object) any {
	for _, o := range a.sequences() {
		if o.relation == table.relation && o.owner.Name == a.text(1) {
			return o.fullName()
		}
	}
	return nil
}
