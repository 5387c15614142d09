// A SoapySDR driver whose antenna is a file. It logs each setting, and takes and gives only a little at a time.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Version.hpp>
#include <algorithm>
#include <atomic>
#include <cstdio>
#include <deque>
#include <fstream>
#include <thread>

using SoapySDR::Kwargs;
using SoapySDR::Stream;

class FileRadio : public SoapySDR::Device {
  Kwargs args;
  std::ofstream log;
  std::atomic<long long> received{0};
  double gain = 30, frequency = 0, rate = 0;
  long calls = 0;
  std::deque<int> reports;  // for readStreamStatus, where 0 acknowledges a burst
  double number(const char* key, double otherwise) const { return args.count(key) ? std::stod(args.at(key)) : otherwise; }
  static FILE* file(Stream* stream) { return reinterpret_cast<FILE*>(stream); }

 public:
  explicit FileRadio(const Kwargs& given) : args(given), log(given.at("path") + ".log") {}
  size_t getNumChannels(int) const override { return 1; }
  SoapySDR::Range getGainRange(int, size_t) const override { return {-4, 60}; }
  void setGain(int, size_t, double value) override { log << "gain " << (gain = value) << std::endl; }
  bool hasGainMode(int, size_t) const override { return args.count("agc"); }
  void setGainMode(int, size_t, bool automatic) override { log << "agc " << automatic << std::endl; }
  double getGain(int, size_t) const override { return gain; }
  SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{1e8, 3e9}}; }
  void setFrequency(int, size_t, double value, const Kwargs&) override { frequency = value; }
  double getFrequency(int, size_t) const override { return frequency; }
  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e6, 2e7}}; }
  void setSampleRate(int, size_t, double value) override { rate = number("rate", value); }
  void setBandwidth(int, size_t, double value) override { log << "bandwidth " << long(value) << std::endl; }
  double getSampleRate(int, size_t) const override { return rate; }

  // With `clock`, it has a hardware clock, which starts at so many nanoseconds and runs as samples are received.
  bool hasHardwareTime(const std::string&) const override { return args.count("clock"); }
  long long getHardwareTime(const std::string&) const override { return number("clock", 0) + received * 1e9 / rate; }

  Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&, const Kwargs&) override {
    const bool sends = direction == SOAPY_SDR_TX;
    const char* name = sends && args.count("uplink") ? "uplink" : "path";
    return reinterpret_cast<Stream*>(std::fopen(args.at(name).c_str(), sends ? "wb" : "rb"));
  }
  void closeStream(Stream* stream) override { std::fclose(file(stream)); }
  int activateStream(Stream*, int, long long, size_t) override { return log << "on" << std::endl, 0; }
  int deactivateStream(Stream*, int, long long) override { return log << "off" << std::endl, 0; }

  int writeStream(Stream* stream, const void* const* buffers, size_t count, int& flags, long long time_ns, long timeout_us) override {
    if (++calls >= number("stall_at", 1e18)) {
      std::this_thread::sleep_for(std::chrono::microseconds(timeout_us));
      return SOAPY_SDR_TIMEOUT;
    }
    if (calls == number("fail_at", 0)) return SOAPY_SDR_STREAM_ERROR;
    if (calls == number("report_at", 0)) reports.push_back(number("report", 0));
    if (calls % 3 == 0) return SOAPY_SDR_TIMEOUT;
    if (flags & SOAPY_SDR_HAS_TIME) log << "at " << time_ns << std::endl;
    if (flags & SOAPY_SDR_END_BURST && args.count("late")) {
      reports = {SOAPY_SDR_TIMEOUT, SOAPY_SDR_UNDERFLOW};
      if (args.at("late") == "acknowledged") reports.push_back(0);
    }
    return std::fwrite(buffers[0], 8, std::min<size_t>(count, 777), file(stream));
  }
  int readStreamStatus(Stream*, size_t&, int& flags, long long&, long) override {
    if (reports.empty()) return SOAPY_SDR_TIMEOUT;
    const int code = reports.front();
    reports.pop_front();
    flags = code ? 0 : SOAPY_SDR_END_BURST;
    return code;
  }
  int readStream(Stream* stream, void* const* buffers, size_t count, int& flags, long long& time_ns, long) override {
    if (++calls == number("overflow_at", 0)) return SOAPY_SDR_OVERFLOW;
    if (calls == number("report_at", 0)) reports.push_back(number("report", 0));
    flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0;
    time_ns = getHardwareTime("");
    const size_t taken = std::fread(buffers[0], 8, std::min<size_t>(count, 777), file(stream));
    received += taken;
    return taken;
  }
};

static SoapySDR::KwargsList find(const Kwargs& args) { return {args}; }
static SoapySDR::Device* make(const Kwargs& args) { return new FileRadio(args); }
// It also answers to the names of two drivers that never report a loss.
static SoapySDR::Registry file("file", find, make, SOAPY_SDR_ABI_VERSION),
    bladerf("bladerf", find, make, SOAPY_SDR_ABI_VERSION), plutosdr("plutosdr", find, make, SOAPY_SDR_ABI_VERSION);
