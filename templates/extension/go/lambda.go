package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
)

// No proxy and no timeout: Lambda freezes the process while a call waits.
var client = &http.Client{Transport: &http.Transport{}}

type extension struct{ id string }

type event struct {
	EventType      string `json:"eventType"`
	RequestID      string `json:"requestId"`
	ShutdownReason string `json:"shutdownReason"`
}

func register(events ...string) (*extension, error) {
	e := &extension{}
	header, err := e.call("POST", "/2020-01-01/extension/register", map[string]any{"events": events}, nil)
	e.id = header.Get("Lambda-Extension-Identifier")
	return e, err
}

func (e *extension) next() (next event, err error) {
	_, err = e.call("GET", "/2020-01-01/extension/event/next", nil, &next)
	return next, err
}

// subscribe listens first, since Lambda may deliver at once.
func (e *extension) subscribe(handle func(kind string, record json.RawMessage), types ...string) error {
	address := ":0"
	if os.Getenv("LAYERKIT_SANDBOX") != "" {
		address = "127.0.0.1:0"
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	go http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var batch []struct {
			Type   string
			Record json.RawMessage
		}
		if err := json.NewDecoder(r.Body).Decode(&batch); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
		for _, item := range batch {
			handle(item.Type, item.Record)
		}
	}))

	uri := fmt.Sprintf("http://sandbox.localdomain:%d", listener.Addr().(*net.TCPAddr).Port)
	_, err = e.call("PUT", "/2022-07-01/telemetry", map[string]any{
		"schemaVersion": "2025-01-29",
		"types":         types,
		"destination":   map[string]string{"protocol": "HTTP", "URI": uri},
	}, nil)
	return err
}

func (e *extension) call(method, path string, input, output any) (http.Header, error) {
	var body bytes.Buffer
	if input != nil {
		if err := json.NewEncoder(&body).Encode(input); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequest(method, "http://"+os.Getenv("AWS_LAMBDA_RUNTIME_API")+path, &body)
	if err != nil {
		return nil, err
	}
	// Lambda waits for a registration under exactly the file's name.
	request.Header.Set("Lambda-Extension-Name", filepath.Base(os.Args[0]))
	request.Header.Set("Lambda-Extension-Identifier", e.id)
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if response.StatusCode >= 300 {
		return nil, fmt.Errorf("%s %s: %s: %s", method, path, response.Status, reply)
	}
	if err == nil && output != nil {
		err = json.Unmarshal(reply, output)
	}
	return response.Header, err
}
