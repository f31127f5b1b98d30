# Sourced by the checks that need a server. Its log goes to $work/log.
batchplan=target/debug/batchplan

start_server() {
  "$batchplan" serve --listen 127.0.0.1:0 --database "$1/jobs.db" 2>"$work/log" &
  server=$!
  until BATCHPLAN_SERVER=$(grep -soP ' address=\K\S+' "$work/log"); do
    kill -0 $server
    sleep 0.1
  done
  export BATCHPLAN_SERVER
}

stop_server() {
  kill $server
  wait $server
}
