// SPDX-License-Identifier: GPL-3.0-or-later

#include <cppunit/BriefTestProgressListener.h>
#include <cppunit/CompilerOutputter.h>
#include <cppunit/Test.h>
#include <cppunit/TestResult.h>
#include <cppunit/TestResultCollector.h>
#include <cppunit/extensions/TestFactoryRegistry.h>

#include <iostream>
#include <memory>

//! Runs every test, or those whose name holds the first argument.
int main(int argc, char** argv)
{
    CppUnit::TestResult events;
    CppUnit::TestResultCollector results;
    CppUnit::BriefTestProgressListener progress;
    events.addListener(&results);
    events.addListener(&progress);

    const std::unique_ptr<CppUnit::Test> all(
        CppUnit::TestFactoryRegistry::getRegistry().makeTest());
    for (int i = 0; i < all->getChildTestCount(); ++i) {
        if (argc < 2 ||
            all->getChildTestAt(i)->getName().find(argv[1]) != std::string::npos) {
            all->getChildTestAt(i)->run(&events);
        }
    }
    CppUnit::CompilerOutputter(&results, std::cout).write();
    return results.wasSuccessful() && results.runTests() != 0 ? 0 : 1;
}
