// Package typetag writes a SQL type into a file's metadata, so that a column reads back as exactly what was written.
package typetag

import "github.com/dealdb/dealdb/internal/types"

// Tag is a column's name and type. Its JSON form is stored in files, and so may only grow.
type Tag struct {
	Name   string `json:"name,omitempty"`
	Type   string `json:"type"` // as in pg_type
	Size   *int32 `json:"size,omitempty"`
	Scale  int16  `json:"scale,omitempty"`
	Fields []Tag  `json:"fields,omitempty"`
}

// Of returns the tag of a column.
func Of(c types.Column) Tag {
	tag := Tag{Name: c.Name, Type: c.Type.Name(), Scale: c.Type.Scale}
	if c.Type.Sized {
		tag.Size = &c.Type.Size
	}
	for _, field := range c.Type.Fields() {
		tag.Fields = append(tag.Fields, Of(field))
	}
	return tag
}

// Resolve returns the type that the tag names, if this version knows it.
func (tag Tag) Resolve() (types.Type, bool) {
	t, ok := types.ByName(tag.Type)
	if ok && t.Kind == types.KindRecord {
		fields := make([]types.Column, len(tag.Fields))
		for i, field := range tag.Fields {
			fields[i].Name = field.Name
			if fields[i].Type, ok = field.Resolve(); !ok {
				return t, false
			}
		}
		record := types.RecordOf(fields...)
		record.Array = t.Array
		return record, true
	}
	if tag.Size != nil {
		t = t.WithSize(int(*tag.Size), int(tag.Scale))
	}
	return t, ok
}
