package connect

import "google.golang.org/protobuf/encoding/protowire"

// message is an encoded protocol buffer. Field numbers are those of spark/connect/*.proto, which Spark keeps stable.
type message []byte

func (m message) with(field protowire.Number, inner message) message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), inner)
}

func (m message) withText(field protowire.Number, text string) message {
	return m.with(field, message(text))
}

func (m message) withNumber(field protowire.Number, n uint64) message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), n)
}

func nested(field protowire.Number, inner message) message { return message{}.with(field, inner) }

// find follows a path of fields that hold messages, text or bytes. It returns nil if one is missing.
func (m message) find(path ...protowire.Number) message {
	for len(path) > 0 {
		field, kind, size := protowire.ConsumeField(m)
		if size < 0 {
			return nil
		}
		if field != path[0] || kind != protowire.BytesType {
			m = m[size:]
			continue
		}
		_, _, tagSize := protowire.ConsumeTag(m)
		m, _ = protowire.ConsumeBytes(m[tagSize:])
		path = path[1:]
	}
	return m
}
