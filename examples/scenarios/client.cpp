// A QuickFIX client that does what each of pearlgate's shipped scenarios asks of it.
//
//   g++ -std=c++14 -Wno-deprecated client.cpp -o client -lquickfix -pthread
//   pearlgate play cancel-race -- ./client cancel-race [--bug trust-cancel]
//
// QuickFIX writes every message to ./log. docs/guides/scenarios.md is the guide.
#include <quickfix/Application.h>
#include <quickfix/FileLog.h>
#include <quickfix/Session.h>
#include <quickfix/SocketInitiator.h>

#include <cmath>
#include <deque>
#include <functional>
#include <iostream>

using namespace FIX::FIELD;
using std::string;
using std::to_string;

// Each of these is a mistake that real clients make. `--bug NAME` turns one on.
const std::map<string, string> BUGS = {
    {"replace-leaves", "a replace gives the open shares as the order's size"},
    {"stale-id", "an order keeps its first ClOrdID after a replace"},
    {"sum-cumqty", "CumQty is taken for the size of a fill"},
    {"limit-price", "the order's limit is taken for the price of a fill"},
    {"trust-cancel", "an order counts as cancelled once the cancel is sent"},
    {"retry", "a rejected request is sent again"},
    {"miss-cancels", "a cancel that the client did not ask for is ignored"},
    {"no-recovery", "a reconnect resets the sequence numbers, and assumes that nothing traded"},
};
string bug;

const FIX::SessionID SESSION("FIX.4.2", "ALPHA1", "EPRL");
const string BUY = "1", SELL = "2", DAY = "0", IOC = "3";

struct Order {
  string id, side, tif;  // The id is the ClOrdID that the exchange now knows it by.
  int size, cents, leaves;
  bool awaits_answer;
  string reject;  // This is the Text of a reject, which starts with the reason code.
};

// The client keeps its orders and its position. It runs on one thread, so it needs no lock.
class Client : public FIX::NullApplication {
 public:
  std::deque<Order> orders;
  int position = 0, paid = 0, logons = 0;  // `paid` is the last fill's price, in cents.

  explicit Client(const FIX::SessionSettings& settings)
      : log(settings), initiator(*this, store, settings, log) {}

  Order& enter(string side, int size, int cents, string tif = DAY) {
    orders.push_back({next_id(), side, tif, size, cents, size});
    Order& order = orders.back();
    send("D", order, {{ClOrdID, order.id}, {Side, side}, {OrderQty, to_string(size)},
                      {OrdType, "2"}, {Price, dollars(cents)}, {TimeInForce, tif}, {528, "A"}});
    return order;
  }

  void reprice(Order& order, int cents) {
    const int size = bug == "replace-leaves" ? order.leaves : order.size;
    send("G", order, {{ClOrdID, next_id()}, {OrigClOrdID, order.id}, {Side, order.side},
                      {OrderQty, to_string(size)}, {Price, dollars(cents)}});
    answer_to(order);
  }

  void cancel(Order& order) {
    send("F", order, {{ClOrdID, next_id()}, {OrigClOrdID, order.id}});
    if (bug != "trust-cancel") answer_to(order);
  }

  Order& answer_to(Order& order) {
    until([&] { return !order.awaits_answer; });
    return order;
  }

  void log_out() {
    for (Order& order : orders) answer_to(order);
    FIX::Session::lookupSession(SESSION)->logout();
    until([&] { return !initiator.isLoggedOn(); });
  }

  // Run QuickFIX's event loop until the reports have made this true.
  void until(std::function<bool()> is_done) {
    for (const time_t deadline = time(nullptr) + 20; !is_done(); initiator.poll(0.01))
      if (time(nullptr) > deadline) throw std::runtime_error("nothing came in 20 s; see ./log");
  }

 private:
  FIX::MemoryStoreFactory store;
  FIX::FileLogFactory log;
  FIX::SocketInitiator initiator;
  std::map<string, Order*> by_id;  // It has the ClOrdID of every request.
  FIX::Message last_request;

  string next_id() { return "C" + to_string(by_id.size() + 1); }
  static string dollars(int cents) { return FIX::DoubleConvertor::convert(cents / 100.0, 2); }

  void send(string type, Order& order, std::map<int, string> fields) {
    FIX::Message request;
    request.getHeader().setField(MsgType, type);
    request.getHeader().setField(OnBehalfOfCompID, "ALFA");  // the MPID
    request.setField(Symbol, "AAPL");
    request.setField(FIX::TransactTime());
    for (const auto& field : fields) request.setField(field.first, field.second);
    by_id[fields[ClOrdID]] = &order;
    order.awaits_answer = true;
    FIX::Session::sendToTarget(last_request = request, SESSION);
  }

  void onLogon(const FIX::SessionID&) override { ++logons; }

  // Only the first Logon starts the numbers again. A later one must ask for what it missed.
  void toAdmin(FIX::Message& message, const FIX::SessionID&) override {
    if (message.getHeader().getField(MsgType) == "A" && (logons == 0 || bug == "no-recovery"))
      message.setField(ResetSeqNumFlag, "Y");
  }

  void fromApp(const FIX::Message& report, const FIX::SessionID&) throw() override {
    const auto text = [&](int tag) { return report.isSetField(tag) ? report.getField(tag) : ""; };
    const auto number = [&](int tag) { return atof(text(tag).c_str()); };
    if (!by_id.count(text(ClOrdID))) return;
    Order& order = *by_id[text(ClOrdID)];
    const string type = text(ExecType);  // An OrderCancelReject has none.

    if (type == "4" && text(OrigClOrdID).empty() && bug == "miss-cancels") return;
    if (!type.empty()) order.leaves = number(LeavesQty);
    if (type == "1" || type == "2") {  // A fill answers no request, so a cancel still waits.
      position += number(bug == "sum-cumqty" ? CumQty : LastShares) * (order.side == BUY ? 1 : -1);
      paid = bug == "limit-price" ? order.cents : std::lround(number(LastPx) * 100);
    } else if (type == "0" || type == "4" || type == "5") {  // accepted, cancelled or replaced
      if (type == "5" && bug != "stale-id") order.id = text(ClOrdID);
      order.awaits_answer = false;
    } else if (type == "8" || type.empty()) {
      if (bug == "retry") FIX::Session::sendToTarget(last_request, SESSION);
      order.reject = text(Text);
      order.awaits_answer = false;
    }
  }
};

void partial_fills(Client& client) {
  Order& bid = client.enter(BUY, 500, 190'00);
  client.until([&] { return bid.leaves <= 200; });
  client.reprice(bid, 190'05);
  client.until([&] { return bid.leaves < 200; });
  client.cancel(bid);
  client.enter(SELL, client.position, 191'00);
}

void cancel_race(Client& client) {
  for (int cents = 190'00; client.position < 500; cents += 5)
    client.cancel(client.answer_to(client.enter(BUY, 500 - client.position, cents)));
}

void halt(Client& client) {
  if (client.answer_to(client.enter(BUY, 500, 190'00, IOC)).reject[0] != 'p') return;
  Order& bid = client.enter(BUY, 500, 190'00);
  client.until([&] { return client.position > 0; });
  client.cancel(bid);
  client.enter(SELL, client.position, client.paid + 50);
}

void risk_breach(Client& client) {
  for (int cents : {190'00, 189'99, 189'98}) client.enter(BUY, 300, cents);
  if (client.answer_to(client.orders.back()).reject[0] != 'R') return;
  for (Order& order : client.orders)
    if (order.leaves > 0) client.cancel(order);
}

void cancel_on_disconnect(Client& client) {
  Order& bid = client.enter(BUY, 500, 190'00);
  client.until([&] { return client.logons == 2; });
  if (bug != "no-recovery") client.until([&] { return bid.leaves == 0; });
  client.enter(BUY, 500 - client.position, 190'00);
}

const std::map<string, void (*)(Client&)> SCENARIOS = {
    {"partial-fills", partial_fills}, {"cancel-race", cancel_race}, {"halt", halt},
    {"risk-breach", risk_breach},     {"cancel-on-disconnect", cancel_on_disconnect},
};

// `pearlgate play` says where the exchange is. Without it, these are the demo's host and port.
FIX::SessionSettings settings() {
  const char *host = getenv("PEARLGATE_HOST"), *port = getenv("PEARLGATE_FIX_PORT");
  std::stringstream text;
  text << "[DEFAULT]\nConnectionType=initiator\nReconnectInterval=0\nFileLogPath=log\n"
       << "[SESSION]\nBeginString=FIX.4.2\nSenderCompID=ALPHA1\nTargetCompID=EPRL\nHeartBtInt=30\n"
       << "StartTime=00:00:00\nEndTime=00:00:00\nUseDataDictionary=N\nSocketNodelay=Y\n"
       << "SocketConnectHost=" << (host ? host : "127.0.0.1") << "\n"
       << "SocketConnectPort=" << (port ? port : "9001") << "\n";
  return FIX::SessionSettings(text);
}

int main(int count, char** words) try {
  if (count == 4 && string(words[2]) == "--bug") bug = words[3];
  if (!(count == 2 || BUGS.count(bug)) || !SCENARIOS.count(words[1])) {
    std::cerr << "Usage: client SCENARIO [--bug BUG]\nScenarios:\n";
    for (const auto& each : SCENARIOS) std::cerr << "  " << each.first << "\n";
    std::cerr << "Bugs:\n";
    for (const auto& each : BUGS) std::cerr << "  " << each.first << ": " << each.second << "\n";
    return 2;
  }
  Client client(settings());
  client.until([&] { return client.logons == 1; });
  SCENARIOS.at(words[1])(client);
  client.log_out();
} catch (const std::exception& error) {
  std::cerr << "client: " << error.what() << "\n";
  return 1;
}
